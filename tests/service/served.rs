//! Who is served, when, and by which beam.

use haps_tables::{Batch, Ragged};

use crate::model::meetings::{S, lab};
use crate::support::{assert_near, repository};

const FAR: &str = "users.file=twelve-and-far.csv link.earth=sphere link.rate_model=nr service.target_mbps=5 \
    schedule.rf_chains=4 power.method=equal platform.power_dbm=40";

#[test]
fn one_unreachable_user_does_not_hold_the_others_back() {
    let lab = lab();
    // Shannon's bound has no floor, so the far user takes its slot's time from all the others.
    let everyone = lab
        .run(&format!("{S} {FAR} link.rate_model=shannon"))
        .says(&["one slot takes most", "most-served"]);
    assert!(everyone.number("target_met_fraction") < 0.5);
    let most = lab.run(&format!("{S} {FAR} service.policy=most-served"));
    assert_eq!(most.number("target_met_fraction"), 12.0 / 13.0);
    assert_eq!(lab.table("rates").texts("cause").unwrap()[11..], ["", "crowded"]);
    assert_eq!([lab.column("power", "power_w")[12], lab.column("rates", "rate_bps")[12]], [0.0; 2]);
}

#[test]
fn each_user_who_is_left_out_has_a_cause() {
    let lab = lab();
    lab.write("u.csv", "x_km,y_km\n0,0\n0,0.01\n0.01,0\n2000,0\n300,0");
    lab.run(&format!("{S} users.file=u.csv link.earth=sphere link.rate_model=nr service.target_mbps=50 service.policy=most-served"));
    let mut causes = lab.table("rates").texts("cause").unwrap();
    causes[..3].sort();
    assert_eq!(causes, ["", "", "crowded", "hidden", "weak"]);
}

#[test]
fn powers_that_follow_the_loads_serve_more_of_a_region() {
    let plan = repository("pipelines/plan.toml");
    let share = |more: &str| {
        lab()
            .run(&format!("{} platform.count=1 {more}", plan.display()))
            .number("target_met_fraction")
    };
    // No reference gives these shares. The bounds lie just under what the search finds, to catch a worse one.
    assert!(share("") > 0.94);
    assert!((0.885..0.94).contains(&share("power.method=equal")));
}

#[test]
fn a_weak_beam_whose_places_have_no_people_takes_nothing_from_the_others() {
    let lab = lab();
    lab.write("u.csv", "x_km,y_km,population\n0,0,50\n1,0,20\n9,9,10\n9000,0,0");
    lab.write("b.csv", "x_km,y_km\n0,0\n9,9\n9000,0");
    let cells = "study=cells users.file=u.csv beams.file=b.csv service.policy=most-served service.target_mbps=5";
    let run = lab.run(&format!("{S} {cells} users.weight=population"));
    let (power_w, sinr) = (lab.column("power", "power_w"), lab.column("rates", "sinr"));
    assert!(run.number("target_met_fraction") == 1.0 && power_w[2] < 1e-4, "{power_w:?}");
    // The last place has an SINR and no time, so it is not among the served.
    let least = sinr[..3].iter().copied().fold(f64::MAX, f64::min);
    assert_near(&[run.number("sinr_min_db")], &[10.0 * least.log10()], 1e-9, 0.0);
}

#[test]
fn best_beats_the_best_count_of_chains_by_hand() {
    let (lab, users) = (lab(), std::fs::read(repository("data/crowd660.csv")).unwrap());
    lab.write("crowd.csv", users);
    let crowd = "preset=buildable selection.ties=first users.file=crowd.csv precoding.method=max-min power.solver=exact \
        link.bandwidth_mhz=100 link.environment=suburban link.rate_model=nr \
        platform.count=2 keep=results";
    let [best, by_hand] = ["schedule.method=best schedule.rf_chains=256", "schedule.rf_chains=83"]
        .map(|slots| lab.run(&format!("{crowd} {slots}")).gbps());
    assert!(best > by_hand, "{best} against {by_hand}");
}

#[test]
fn fewest_says_when_best_would_do_better() {
    let lab = lab();
    let crowd = format!("{S} users.count=60 users.side_km=8");
    let fewest = lab.run(&crowd).says(&["schedule.method = \"best\""]).gbps();
    assert!(lab.run(&format!("{crowd} schedule.method=best")).gbps() > 1.2 * fewest);
    assert!(!lab.run(&format!("{S} users.count=4 users.layout=grid")).err.contains("best"));
}

#[test]
fn reuse_parts_neighbours_into_slots_of_equal_length() {
    let lab = lab();
    let cells = (0..49).map(|at| (f64::from(at % 7), f64::from(at / 7)));
    let centres: Vec<(f64, f64)> =
        cells.map(|(a, b)| (4.0 * a + 2.0 * b - 18.0, 12_f64.sqrt() * b - 10.0)).collect();
    let rows: Vec<String> = centres.iter().map(|(x, y)| format!("{x},{y}")).collect();
    lab.write("hex.csv", format!("x_km,y_km\n{}", rows.join("\n")));
    for reuse in [3, 4, 7] {
        lab.run(&format!("{S} users.file=hex.csv schedule.method=reuse schedule.reuse={reuse}"));
        assert_near(&lab.column("power", "time_share"), &[1.0 / f64::from(reuse); 49], 1e-12, 0.0);
        let slot = lab.column("schedule", "slot");
        let pairs =
            (0..49).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|&(a, b)| slot[a] == slot[b]);
        let apart =
            pairs.map(|(a, b)| (centres[a].0 - centres[b].0).hypot(centres[a].1 - centres[b].1));
        // The regular pattern repeats at √reuse times the spacing.
        assert_near(&[apart.fold(f64::MAX, f64::min)], &[4.0 * f64::from(reuse).sqrt()], 1e-9, 0.0);
    }
}

#[test]
fn the_strongest_beam_gives_each_user_at_least_the_nearests_sinr() {
    let lab = lab();
    let sinr = |association: &str| {
        lab.run(&format!("{S} study=cells users.count=300 beams.count=16 power.method=equal beams.association={association}"));
        lab.column("rates", "sinr")
    };
    let gains: Vec<f64> =
        sinr("strongest").iter().zip(sinr("nearest")).map(|(a, b)| a / b).collect();
    assert!(gains.iter().all(|&gain| gain > 1.0 - 1e-9) && gains.iter().any(|&gain| gain > 1.1));
}

/// NumPy gave 30.048493 Gbit/s from this case's gain table, by the fixed point of the dual uplink: MMSE
/// filters and powers in turn, until the 256 SINRs agreed to 13 digits, at 57.438464.
#[test]
fn digital_beams_match_a_separate_program() {
    let grid = "element.pattern=cosine sinr.model=ricean users.layout=grid users.count=256 power.solver=exact";
    assert_near(
        &[lab().run(&format!("{grid} selection.method=digital")).gbps()],
        &[30.048_493],
        0.0,
        1e-4,
    );
}

#[test]
fn the_preset_only_changes_defaults() {
    let lab = lab();
    let spelled = "element.pattern=cosine selection.ties=lot sinr.model=ricean link.earth=sphere";
    for (size, each) in [("", 256), ("array.elements=100", 100)] {
        let own = lab.run(&format!("{size} {spelled} selection.elements_per_user={each}")).gbps();
        assert_eq!(lab.run(&format!("{size} preset=buildable")).gbps(), own);
    }
    let flat = lab.run("preset=buildable link.earth=flat").gbps();
    assert_ne!(flat, lab.run("preset=buildable").gbps());
}

#[test]
fn mixes_with_no_meaning_are_refused() {
    let lab = lab();
    for (mix, word) in [
        ("service.policy=most-served", "target"),
        ("schedule.method=best power.method=sum-rate", "sum-rate"),
        ("schedule.reuse=3 schedule.method=best", "reuse"),
        ("schedule.method=reuse schedule.reuse=3 schedule.rf_chains=2", "rf_chains"),
        ("selection.method=digital sinr.model=closed-form", "closed-form"),
    ] {
        lab.attempt(mix).refused(&[word]);
    }
}

#[test]
fn alone_means_within_every_limit() {
    let lab = lab();
    lab.write("v.csv", "x_km,y_km\n0,0");
    lab.write("low.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-150\n90,-150");
    lab.write("high.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-85\n90,-85");
    lab.write("u.csv", "x_km,y_km\n0,0\n0,0.01\n0.01,0");
    let causes = |more: &str| {
        lab.run(&format!("{S} users.file=u.csv service.target_mbps=60 link.rate_model=nr {more}"));
        lab.table("rates").texts("cause").unwrap()
    };
    let (most, victims) = ("service.policy=most-served", "victims.file=v.csv victims.enforce=true");
    for study in [
        most,
        "service.uplink_mbps=0.001",
        &format!("{most} study=cells beams.count=1"),
        &format!("{most} selection.method=digital"),
    ] {
        for [tight, loose] in [
            ["power.element_limit_dbm=-40", "power.element_limit_dbm=25"].map(str::to_owned),
            [-6, 33].map(|db| format!("{victims} victims.limit_db={db}")),
            ["low", "high"].map(|mask| format!("pfd.mask={mask}.csv pfd.enforce=true")),
        ] {
            if study.contains("cells") && tight.contains("pfd") {
                continue;
            }
            assert_eq!(causes(&format!("{study} {tight}")), ["weak"; 3], "{study} {tight}");
            let found = causes(&format!("{study} {loose}")).concat();
            assert!(
                found.contains("crowded") && !found.contains("weak"),
                "{study} {loose}: {found}"
            );
        }
    }
}

#[test]
fn a_user_under_a_limit_of_your_own_is_weak() {
    let (lab, one) = (
        lab(),
        format!(
            "{S} users.count=1 users.layout=grid service.policy=most-served service.target_mbps=50"
        ),
    );
    lab.run(&one);
    let row = Batch::default()
        .number_lists("weights", Ragged::even(vec![1.0], 1))
        .numbers("bound", vec![1e-4]);
    lab.write_table("out/limits.parquet", row);
    for stage in ["power", "rate"] {
        lab.haps(&format!("stage {stage} {one} --dir out")).ok();
    }
    assert_eq!(lab.table("rates").texts("cause").unwrap(), ["weak"]);
}
