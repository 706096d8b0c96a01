//! How time is shared under a modem, and who takes none.

use haps_pipeline::{Outcome, Run, Silent};
use haps_scenario::Pipeline;
use haps_tables::{Batch, Bounds};

use crate::model::meetings::{S, lab};
use crate::support::assert_near;

const NR: &str = "link.rate_model=nr link.earth=sphere";

fn study(settings: &str) -> Run<'static> {
    let words: Vec<&str> = settings.split_whitespace().collect();
    Run::new(Pipeline::from_text("test", "", &words).unwrap())
}

fn rates_bps(outcome: &Outcome) -> Vec<f64> {
    outcome.table(0, "rates").unwrap().numbers("rate_bps", Bounds::ANY).unwrap()
}

#[test]
fn users_in_turns_get_equal_rates_from_a_modem() {
    let lab = lab();
    // Some users of each case are beyond the modem's cap, where its rates part from Shannon's.
    let turns = format!(
        "{NR} preset=buildable sinr.model=line-of-sight users.count=4 schedule.rf_chains=1"
    );
    for more in [
        "",
        "power.method=equal",
        "power.method=fixed power.beam_watts=80",
        "power.demand_mbps=7",
        "power.element_limit_dbm=25",
        "platform.count=2",
        "link.direction=uplink terminal.power_dbm=40",
    ] {
        // The cache then holds the shares of Shannon's rates.
        lab.run(&format!("{turns} {more} link.rate_model=shannon"));
        lab.run(&format!("{turns} {more}"));
        // Each slot needs the time of its slowest user, and the times add up to 1.
        let mut needs = [0.0_f64; 4];
        for (slot, efficiency) in
            lab.column("power", "slot").iter().zip(lab.column("rates", "spectral_efficiency"))
        {
            needs[*slot as usize] = needs[*slot as usize].max(efficiency.recip());
        }
        assert_near(
            &lab.column("rates", "rate_bps"),
            &[20e6 / needs.iter().sum::<f64>(); 4],
            1e-5,
            0.0,
        );
    }

    lab.run(&turns);
    let planned = lab.column("rates", "rate_bps");
    lab.write_table(
        "out/power.parquet",
        Batch::default().indices("beam", 0..4).numbers("power_w", vec![100.0; 4]),
    );
    lab.haps(&format!("stage rate {turns} --dir out")).ok();
    assert_near(&lab.column("rates", "rate_bps"), &planned, 1e-9, 0.0);

    let own = study(&turns.replace("schedule.rf_chains=1", "")).scheduler(|_| Ok(vec![0, 1, 2, 3]));
    assert_near(&rates_bps(&own.finish(&Silent).unwrap()), &planned, 1e-9, 0.0);
}

#[test]
fn a_user_below_the_modems_floor_takes_no_time() {
    let lab = lab();
    lab.write("near.csv", "x_km,y_km\n0,0\n1,1");
    lab.write("all.csv", "x_km,y_km\n0,0\n1,1\n450,0");
    for more in [
        "schedule.rf_chains=1",
        "schedule.rf_chains=1 power.method=equal",
        "schedule.rf_chains=1 power.method=proportional-fair",
        "schedule.rf_chains=1 power.demand_mbps=5",
        "study=cells beams.targets_km=[[0,0]]",
    ] {
        let [near, all] = ["near", "all"].map(|users| {
            lab.run(&format!("{S} {NR} platform.power_dbm=40 users.file={users}.csv {more}"));
            lab.column("rates", "rate_bps")
        });
        assert!(lab.column("rates", "sinr")[2] > 0.0 && near[1] > 0.0);
        assert_near(&all, &[near[0], near[1], 0.0], 1e-6, 0.0);
    }
}

#[test]
fn a_vanishing_power_is_as_none() {
    for more in ["", "schedule.rf_chains=1", "link.direction=uplink"] {
        let summary_at = |last_w: f64| {
            let run = study(&format!("{S} users.count=3 {more}"))
                .allocator(move |_| Ok(vec![0.1, 0.1, last_w]));
            let summary = run.finish(&Silent).unwrap().summary_table().unwrap();
            ["unserved_users", "sinr_min_db", "sum_rate_gbps", "rf_chains"]
                .map(|name| summary.numbers(name, Bounds::ANY).unwrap()[0])
        };
        let without = summary_at(0.0);
        assert_eq!([without[0], summary_at(1e-9)[0]], [1.0, 0.0]);
        for last_w in [1e-25, 1e-150, 1e-310] {
            assert_near(&summary_at(last_w), &without, 1e-12, 0.0);
        }
    }
}
