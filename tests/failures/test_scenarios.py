"""Each shipped failure study shows the effect that it asks about, even with fewer runs."""

import pytest

import sensornet


def shipped(name, **settings):
    return sensornet.run(name, settings, jobs=1, progress=False)


def test_shorter_estimates_bear_heavy_loss_better():
    results = shipped("link-loss", runs=3, sweep={"links.loss": [0.0, 0.7]})
    no_loss, heavy_loss = results.compare("asc", "acs").to_dict("records")
    assert no_loss["difference_low_db"] > 0 > heavy_loss["difference_high_db"]
    assert results.compare("conditioned", "residual")["difference_high_db"][1] < -2


def test_long_bursts_hurt_more_than_short_ones():
    sweep = {"links.loss.mean_burst": [1.5, 50]}
    summary = shipped("bursts", runs=10, sweep=sweep).summary.set_index(["point", "label"])
    assert (summary["msd_low_db"][1] > summary["msd_high_db"][0]).all()


def rises(name):
    failures = shipped(name, runs=20).failures.set_index(["start_s", "label"])
    assert failures["recovery_s"].notna().all()
    return failures["peak_db"] - failures["baseline_db"]


def test_centralized_lms_suffers_more_from_a_partition_even_with_repair():
    rise = rises("partition")[300]
    assert rise["central"] > rise["central-repair"] + 1 > rise["atc"] + 1


def test_each_remedy_undoes_the_loss_of_a_relay_but_none_that_of_the_centre():
    rise = rises("fusion-failure")
    assert rise[300, "central-repair"] > rise[300, "atc"] + 2
    assert rise[750, "central"] > rise[750, "central-repair"] + 2
    assert rise[750, "atc"] > rise[750, "atc-listen"] + 15


def test_shorter_messages_collide_less():
    results = shipped("contention", runs=1, rounds=200, sweep={"radio.jitter": [0.1]})
    collisions = results.summary.set_index("label")["lost_collision"]
    assert collisions["asc"] < 0.9 * collisions["atc"]


@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_shorter_messages_lengthen_a_life_under_tsch_but_not_under_csma():
    """Under CSMA a node listens through two jitters of 0.5 s a minute, at 18.8 mA."""
    radio_alone = {"energy.stack": "none", "energy.self_discharge": 0}
    lives = shipped("battery", runs=1, rounds=300, steady_rounds=100, **radio_alone).summary.pivot(
        index="radio.medium", columns="label", values="projected_lifetime_s"
    )
    assert lives["atc"]["csma"] < 2.5 * 3600 / (18.8e-3 / 60) < lives["atc"]["tsch"] / 4
    assert lives["asc"]["csma"] < 1.01 * lives["atc"]["csma"]
    assert lives["asc"]["tsch"] > 1.1 * lives["atc"]["tsch"]
