//! The real link: the uplink, terminals, a modem's rates, the atmosphere and the link budget.

use serde_json::Value;

use crate::support::{Lab, assert_near, repository};

fn reference(name: &str) -> Vec<csv::StringRecord> {
    let mut reader =
        csv::Reader::from_path(repository(&format!("tests/reference/{name}.csv"))).unwrap();
    reader.records().map(Result::unwrap).collect()
}

fn column(rows: &[csv::StringRecord], index: usize) -> Vec<f64> {
    rows.iter().map(|row| row[index].parse().unwrap()).collect()
}

#[test]
fn every_system_of_the_reference_is_matched_by_both_solvers() {
    let (lab, rows) = (Lab::new(), reference("system16"));
    lab.write("users.csv", std::fs::read(repository("tests/reference/users16.csv")).unwrap());
    assert_eq!(rows.len(), 192);
    for case in rows.chunk_by(|a, b| a[0] == b[0]) {
        let solvers: &[&str] =
            if case[0][0].contains("equal") { &[""] } else { &["", "power.solver=exact"] };
        for solver in solvers {
            lab.run(&format!("users.file=users.csv sinr.model=ricean {} {solver}", &case[0][0]));
            assert_near(&lab.column("power", "power_w"), &column(case, 3), 1e-3, 0.0);
            assert_near(&lab.column("rates", "sinr"), &column(case, 4), 1e-5, 0.0);
        }
    }
}

#[test]
fn rain_and_gas_match_the_reference() {
    let lab = Lab::new();
    for case in reference("atmosphere").chunk_by(|a, b| a[0] == b[0]) {
        let places =
            column(case, 1).into_iter().map(|deg| format!("{},0\n", 20.0 / deg.to_radians().tan()));
        lab.write("u.csv", format!("x_km,y_km\n{}", places.collect::<String>()));
        let path_db = |more: &str| {
            lab.run(&format!(
                "study=coverage users.file=u.csv link.earth=flat link.carrier_ghz={} {more}",
                &case[0][0]
            ));
            lab.column("gains", "path_gain_db")
        };
        let clear_db = path_db("");
        let rain = "atmosphere.rain_mm_h=42";
        let tropical = format!("{rain} platform.latitude_deg=-10 platform.longitude_deg=0");
        for (index, more) in [(2, "atmosphere.gas=true"), (3, rain), (4, &tropical)] {
            let loss_db: Vec<f64> =
                clear_db.iter().zip(path_db(more)).map(|(a, b)| a - b).collect();
            assert_near(&loss_db, &column(case, index), 1e-3, 0.0);
        }
    }
}

#[test]
fn the_rain_takes_its_latitude_from_the_places() {
    let lab = Lab::new();
    lab.write("u.csv", "lat,lon\n10,20\n10.2,20.2\n9.8,19.8");
    let rate = |more: &str| {
        lab.run(&format!("users.file=u.csv link.carrier_ghz=28 atmosphere.rain_mm_h=42 {more}"))
            .gbps()
    };
    assert_near(&[rate("")], &[rate("atmosphere.latitude_deg=10")], 1e-4, 0.0);
    assert!(rate("atmosphere.latitude_deg=45") > 1.05 * rate(""));
}

#[test]
fn a_terminal_and_free_space_give_friis() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n15,0");
    lab.run("users.file=u.csv link.model=free-space terminal.gain_dbi=30 terminal.loss_db=2 link.extra_loss_db=5");
    let free_db = 20.0 * (0.15 / (4.0 * std::f64::consts::PI * 25e3)).log10();
    assert_near(&lab.column("gains", "path_gain_db"), &[free_db + 23.0], 1e-12, 0.0);
    assert_eq!(lab.column("gains", "los_probability"), [1.0]);
}

#[test]
fn a_modem_has_a_floor_and_a_cap() {
    let lab = Lab::new();
    for (direction, share, cap) in [("downlink", 0.6, 1000.0), ("uplink", 0.4, 10f64.powf(2.2))] {
        let run = lab.run(&format!(
            "study=coverage users.count=400 users.side_km=900 link.earth=flat terminal.gain_dbi=6 link.rate_model=nr link.direction={direction}"
        ));
        let sinr = lab.column("rates", "sinr");
        assert!(
            sinr.iter().any(|&sinr| sinr < 0.1)
                && sinr.iter().any(|&sinr| (0.1..cap).contains(&sinr))
        );
        let rule =
            |&sinr: &f64| if sinr < 0.1 { 0.0 } else { share * (1.0 + sinr.min(cap)).log2() };
        assert_near(
            &lab.column("rates", "spectral_efficiency"),
            &sinr.iter().map(rule).collect::<Vec<_>>(),
            1e-12,
            0.0,
        );
        let least = sinr.into_iter().filter(|&sinr| sinr >= 0.1).fold(f64::MAX, f64::min);
        assert_near(&[run.number("sinr_min_db")], &[10.0 * least.log10()], 1e-12, 0.0);
        run.says(&["−10 dB"]);
        let near =
            format!("study=coverage users.count=4 terminal.gain_dbi=30 link.direction={direction}");
        assert_near(
            &[lab.run(&format!("{near} link.rate_model=nr")).number("se_min")],
            &[share * (1.0 + cap).log2()],
            1e-12,
            0.0,
        );
        assert_eq!(
            lab.run(&format!("{near} --sweep=seed=1,2 users.layout=uniform"))
                .err
                .matches("5G modem")
                .count(),
            1
        );
        assert!(!lab.run(&format!("{near} as_published=true")).err.contains("modem"));
    }
}

#[test]
fn drawn_channels_confirm_the_uplink() {
    let lab = Lab::new();
    for more in ["", "precoding.method=max-min power.method=equal schedule.rf_chains=20"] {
        let cases = lab.haps(&format!("validate --json --draws 600 users.count=36 sinr.model=ricean link.direction=uplink {more}"));
        for case in cases.ok().json().as_array().unwrap() {
            assert!((0.6..1.4).contains(&case["rms_errors"].as_f64().unwrap()), "{case}");
            assert!(case["worst_errors"].as_f64().unwrap() < 4.5, "{case}");
        }
    }
}

#[test]
fn no_other_combiner_is_better_at_the_uplinks_powers() {
    let lab = Lab::new();
    let base = "sinr.model=ricean link.direction=uplink users.count=24 users.side_km=20";
    let at_full_power = lab.run(&format!("{base} precoding.method=rzf")).gbps();
    std::fs::copy(lab.path("out/precoder.parquet"), lab.path("other.parquet")).unwrap();
    for method in ["max-min", "proportional-fair"] {
        let settings = format!("{base} precoding.method=max-min power.method={method}");
        assert!(lab.run(&settings).gbps() > at_full_power);
        let best = lab.column("rates", "sinr");
        assert_near(
            &[lab.column("power", "power_w").into_iter().fold(0.0, f64::max)],
            &[0.199_526_231],
            1e-6,
            0.0,
        );
        std::fs::copy(lab.path("other.parquet"), lab.path("out/precoder.parquet")).unwrap();
        lab.haps(&format!("stage rate {settings} --dir out")).ok();
        assert!(
            lab.column("rates", "sinr")
                .iter()
                .zip(best)
                .all(|(other, best)| *other <= best * (1.0 + 1e-6))
        );
    }
}

/// The SINR in dB that a budget's lines add up to, with no help from its totals.
fn added_up(lines: &[Value]) -> f64 {
    let value = |line: &Value| line["value"].as_f64().unwrap_or(f64::NEG_INFINITY);
    let at = |item: &str| lines.iter().position(|line| line["item"] == item).unwrap();
    let parts =
        |from: usize, to: usize| lines[from..to].iter().filter(|line| line["is_total"] == false);
    let signal_dbm: f64 = parts(0, at("Signal received")).map(value).sum();
    let noise_dbm: f64 = parts(at("Signal received"), at("Noise")).map(value).sum();
    let all_dbm = parts(at("Noise"), at("Noise and interference")).map(value).chain([noise_dbm]);
    signal_dbm - 10.0 * all_dbm.map(|dbm| 10f64.powf(dbm / 10.0)).sum::<f64>().log10()
}

#[test]
fn a_budgets_lines_add_up_to_the_runs_own_sinr() {
    let lab = Lab::new();
    for settings in [
        "",
        "sinr.model=ricean terminal.gain_dbi=9 terminal.loss_db=2 link.extra_loss_db=3 atmosphere.rain_mm_h=50 atmosphere.gas=true link.carrier_ghz=12",
        "sinr.model=ricean precoding.method=max-min schedule.rf_chains=4 hardware.phase_error_deg=9 hardware.failed_fraction=0.1",
        "sinr.model=ricean link.direction=uplink precoding.method=rzf link.rate_model=nr",
        "sinr.model=ricean link.model=tr38811 link.direction=uplink",
        "study=coverage link.direction=uplink hardware.phase_error_deg=20 --keep=results",
        "study=cells beams.count=4 sinr.model=ricean",
        "study=footprint",
    ] {
        let settings = format!("users.count=9 users.drops=2 users.layout=uniform {settings}");
        lab.run(&settings);
        let budget = lab
            .haps(&format!("budget {} --json --user 5 --drop 1", settings.replace("--", "")))
            .ok()
            .json();
        let lines = budget[0]["lines"].as_array().unwrap();
        let [sinr, rate_bps] =
            ["sinr", "rate_bps"].map(|column| lab.column("rates", column)[9 + 5]);
        let shown = |item: &str| {
            lines.iter().find(|line| line["item"] == item).unwrap()["value"].as_f64().unwrap()
        };
        // Maps may be in single precision.
        let error =
            if settings.contains("cells") || settings.contains("footprint") { 1e-3 } else { 1e-8 };
        assert_near(&[added_up(lines), shown("SINR")], &[10.0 * sinr.log10(); 2], 0.0, error);
        assert_near(&[shown("Rate")], &[rate_bps / 1e6], error, 0.0);
    }
    assert!(lab.haps("budget towns --user gouda").ok().out.contains("Gouda, on beam 5"));
    lab.haps("budget towns --user Goudda").refused(&["no user", "gouda"]);
    lab.haps("budget --drop 1").refused(&["no drop 1"]);
    lab.haps("budget fig13 --case nothing").refused(&["no case"]);
}

#[test]
fn a_link_with_no_meaning_is_refused() {
    let lab = Lab::new();
    lab.write("m.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-100\n90,-100");
    let check = |settings: &str, words: &[&str]| lab.attempt(settings).refused(words);
    check("link.direction=uplink study=cells", &["beam for each terminal", "multi-user"]);
    check("link.direction=uplink pfd.mask=m.csv", &["no flux", "downlink"]);
    check("link.direction=uplink power.element_limit_dbm=10", &["idle in the uplink"]);
    check("link.direction=uplink platform.power_dbm=40", &["link.direction is downlink"]);
    check("terminal.power_dbm=30", &["link.direction is uplink"]);
    check("link.model=free-space link.environment=suburban", &["no case uses link.environment"]);
    check("atmosphere.availability_percent=99", &["atmosphere.rain_mm_h is set"]);
    check("atmosphere.rain_mm_h=42 atmosphere.availability_percent=0.999", &["95 to 99.999"]);
    check("atmosphere.rain_mm_h=42 link.carrier_ghz=60", &["1 to 55 GHz"]);
    check("atmosphere.gas=true link.carrier_ghz=0.7", &["from 1 GHz"]);
    check("atmosphere.gas=false atmosphere.vapor_g_m3=9", &["atmosphere.gas is true"]);
    lab.run("link.carrier_ghz=28").says(&["rain and gas matter"]);
    assert!(!lab.run("link.carrier_ghz=28 atmosphere.gas=true").err.contains("rain and gas"));
    assert!(lab.run("link.carrier_ghz=557 atmosphere.gas=true").gbps() < 1e-12);
}

#[test]
fn equal_powers_in_a_fleets_uplink_put_every_terminal_at_full_power() {
    let lab = Lab::new();
    lab.write("users.csv", "x_km,y_km\n-6,0\n-5,3\n-4,-2\n9,1");
    let keys = "link.direction=uplink power.method=equal platform.positions_km=[[-5,0],[9,1]]";
    lab.run(&format!("array.elements=100 users.file=users.csv {keys}"));
    assert_near(&lab.column("power", "power_w"), &[10_f64.powf(-0.7); 4], 1e-12, 0.0);
}
