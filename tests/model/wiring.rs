//! Spare chains, subarrays, coordinated fleets, the errors of the chains, and the taper.

use haps_tables::{Batch, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::support::{Lab, assert_near, assert_same};

const ARRAY: &str = "array.elements=120 array.radius_m=0.55 element.pattern=cosine sinr.model=ricean users.side_km=30";
const SMALL: &str = "array.elements=120 array.radius_m=0.55 element.pattern=cosine sinr.model=ricean \
    users.side_km=30 users.count=8 selection.elements_per_user=24 power.solver=exact";
const PAIR: &str = "platform.positions_km=[[-6,0],[6,2]]";

/// The least of a column of `rates` under each of `variants`.
fn least(column: &str, settings: &str, variants: &[impl AsRef<str>]) -> Vec<f64> {
    let lab = Lab::new();
    let under = |variant: &str| {
        lab.run(&format!("{settings} {variant} --keep results --no-cache"));
        lab.column("rates", column).into_iter().fold(f64::INFINITY, f64::min)
    };
    variants.iter().map(|variant| under(variant.as_ref())).collect()
}

/// No value is under this share of an earlier one, and the last is above the first.
#[track_caller]
fn assert_rises(ladder: &[f64], share: f64, settings: &str) {
    let holds = |at: usize| ladder[..at].iter().all(|less| ladder[at] >= share * less);
    assert!(
        (0..ladder.len()).all(holds) && ladder.last() > ladder.first(),
        "{settings}: {ladder:?}"
    );
}

fn for_seeds(seeds: u64, links: &[&str], test: impl Fn(&str) + Sync) {
    let all =
        (0..seeds).flat_map(|seed| links.iter().map(move |link| format!("{link} seed={seed}")));
    Vec::from_iter(all).par_iter().for_each(|link| test(link));
}

#[test]
fn with_a_chain_for_each_user_full_wiring_is_that_of_the_paper() {
    for link in ["", "link.direction=uplink", "precoding.method=rzf", "power.element_limit_dbm=18"]
    {
        let settings = format!("{SMALL} schedule.rf_chains=8 precoding.method=max-min {link}");
        let found = least("sinr", &settings, &["", "array.wiring=full"]);
        assert_near(&found[1..], &found[..1], 1e-9, 0.0);
    }
}

#[test]
fn each_spare_chain_raises_the_sinr_toward_that_of_a_digital_array() {
    let coordinated = format!("{PAIR} precoding.fleet=coordinated");
    let links =
        ["", "link.direction=uplink", &coordinated, &format!("{PAIR} link.direction=uplink")];
    for_seeds(4, &links, |link| {
        let full =
            [8, 9, 12, 20, 60, 150].map(|n| format!("array.wiring=full schedule.rf_chains={n}"));
        let ladder = [&full[..], &["selection.method=digital".to_owned()]].concat();
        let found = least("sinr", &format!("{SMALL} {link}"), &ladder);
        assert_rises(&found, 0.999, link);
        assert!(found[5] > 0.8 * found[6], "{link}: {found:?}");
    });
}

#[test]
fn coordinated_platforms_never_do_worse_than_separate_ones_on_the_same_beams() {
    let links = [
        "precoding.method=max-min",
        "selection.method=digital",
        "array.wiring=subarrays schedule.rf_chains=16",
        "precoding.method=max-min hardware.phase_bits=3 link.model=tr38811",
    ];
    for_seeds(4, &links, |link| {
        let both = ["precoding.fleet=separate", "precoding.fleet=coordinated"];
        assert_rises(&least("sinr", &format!("{SMALL} {PAIR} {link}"), &both), 1.0, link);
    });
}

#[test]
fn tuning_raises_the_sinr_under_every_wiring() {
    let coordinated = format!("{PAIR} precoding.fleet=coordinated precoding.method=max-min");
    let wirings =
        ["array.wiring=full schedule.rf_chains=12", "array.wiring=subarrays schedule.rf_chains=12"];
    let mut links = Vec::from(wirings.map(String::from));
    links.extend(wirings.iter().chain(&[""]).map(|wiring| format!("{wiring} {coordinated}")));
    for_seeds(3, &Vec::from_iter(links.iter().map(String::as_str)), |link| {
        let methods = ["", "selection.method=tuned selection.rounds=4"];
        let found = least("sinr", &format!("{SMALL} {link}"), &methods);
        assert!(found[1] > 1.02 * found[0], "{link}: {found:?}");
    });
}

#[test]
fn the_best_slots_carry_no_less_with_more_chains_more_platforms_or_a_freer_wiring() {
    let crowd = "users.count=14 users.side_km=20 schedule.method=best precoding.method=max-min";
    for_seeds(2, &["link.direction=uplink", "link.rate_model=nr"], |link| {
        let full = |more: &str| format!("array.wiring=full precoding.fleet=coordinated {more}");
        let eight = format!("schedule.rf_chains=8 {PAIR}");
        let ladders = [
            Vec::from([3, 6, 12, 24].map(|n| full(&format!("schedule.rf_chains={n} {PAIR}")))),
            vec![full("schedule.rf_chains=8 platform.positions_km=[[-6,0]]"), full(&eight)],
            vec![eight.clone(), format!("{eight} array.wiring=full"), full(&eight)],
        ];
        for ladder in ladders {
            assert_rises(
                &least("rate_bps", &format!("{SMALL} {crowd} {link}"), &ladder),
                0.98,
                link,
            );
        }
    });
}

#[test]
fn more_chains_serve_no_fewer_and_every_user_who_is_on_is_served() {
    let demand = "users.count=24 service.policy=most-served service.target_mbps=25";
    for_seeds(3, &["array.wiring=full", "array.wiring=subarrays"], |link| {
        let (lab, mut served) = (Lab::new(), Vec::new());
        for chains in [2, 6, 24] {
            let outcome = lab.run(&format!("{SMALL} {demand} {link} schedule.rf_chains={chains}"));
            let on = lab.column("schedule", "slot").iter().filter(|&&slot| slot >= 0.0).count();
            served.push(24.0 * outcome.number("target_met_fraction"));
            assert_near(&served[served.len() - 1..], &[on as f64], 0.0, 1e-9);
        }
        assert_rises(&served, 1.0, link);
    });
}

#[test]
fn the_summary_counts_the_chains_and_the_shifters_that_are_installed() {
    let lab = Lab::new();
    for (wiring, shifters, load) in [
        ("full selection.elements_per_user=10 selection.max_users_per_element=1", 120.0, 1.0),
        ("full selection.elements_per_user=120", 1440.0, 12.0),
        ("subarrays", 120.0, 1.0),
    ] {
        let keys =
            format!("{ARRAY} {PAIR} users.count=3 schedule.rf_chains=12 array.wiring={wiring}");
        let outcome = lab.run(&format!("{keys} payload.chain_w=1"));
        let found =
            ["rf_chains", "phase_shifters", "max_element_load"].map(|name| outcome.number(name));
        assert_eq!(found, [12.0, shifters, load], "{wiring}");
        assert!(!lab.path("out/selection.parquet").exists());
    }
}

#[test]
fn a_subarray_has_the_same_elements_in_every_slot_and_drop_as_its_file_says() {
    let lab = Lab::new();
    let keys =
        "sinr.model=ricean array.wiring=subarrays schedule.rf_chains=2 users.count=5 users.drops=2";
    let rows =
        |labels: [&str; 4]| (0..4).map(|m| format!("{m},0,0,{}\n", labels[m])).collect::<String>();
    for (header, labels) in [
        ("chain", ["0", "1", "1", "0"]),
        ("Chain", ["2", "10", "10", "2.0"]),
        ("RF chain", ["a", "B", "b", "A"]),
    ] {
        lab.write("a.csv", format!("x_m,y_m,z_m,{header}\n{}", rows(labels)));
        lab.run(&format!("{keys} array.file=a.csv selection.method=tuned"));
        assert_eq!(lab.column("elements", "chain"), [0.0, 1.0, 1.0, 0.0]);
        let elements = lab.lists("chains", "elements");
        assert_eq!(elements.len(), 12);
        assert!(elements.chunks(2).all(|own| own == [[0.0, 3.0], [1.0, 2.0]]), "{elements:?}");
    }
    lab.attempt(&format!("{keys} array.file=a.csv schedule.rf_chains=3"))
        .refused(&["to 2 chains", "set it to 2"]);
}

#[test]
fn the_picture_of_an_array_has_its_size_under_every_wiring() {
    let flat = "array.kind=rectangular array.rows=5 array.columns=5 selection.elements_per_user=4";
    for wiring in ["per-user", "full", "subarrays"] {
        let lab = Lab::new();
        let keys = format!("{flat} sinr.model=ricean schedule.rf_chains=3 array.wiring={wiring}");
        lab.haps(&format!("run {keys} plot.kind=array title=A --out out")).ok();
        let picture = lab.files("out").into_iter().find(|file| file.0.ends_with(".svg")).unwrap().1;
        assert!(String::from_utf8_lossy(&picture).contains("0.300 × 0.300 × 0.000 m"), "{wiring}");
    }
}

#[test]
fn own_chains_are_taken_in_any_order_and_checked() {
    let (lab, keys) = (Lab::new(), format!("{SMALL} array.wiring=full schedule.rf_chains=5"));
    lab.run(&keys);
    let (sinr, elements, phases) = (
        lab.column("rates", "sinr"),
        lab.lists("chains", "elements"),
        lab.lists("chains", "phase_rad"),
    );
    let update = |rows: &[usize], turn_rad: f64| {
        let lists = |all: &[Vec<f64>], add: f64| -> Ragged<f64> {
            rows.iter()
                .map(|&row| {
                    all[row % 10]
                        .iter()
                        .enumerate()
                        .map(move |(at, value)| value + add * at as f64)
                        .collect::<Vec<_>>()
                })
                .collect()
        };
        let batch = Batch::default()
            .indices("slot", rows.iter().map(|row| row / 5))
            .indices("chain", rows.iter().map(|row| row % 5))
            .number_lists("elements", lists(&elements, 0.0))
            .number_lists("phase_rad", lists(&phases, turn_rad));
        lab.write_table("out/chains.parquet", batch);
        lab.haps("update out")
    };
    let all = Vec::from_iter((0..10).rev());
    update(&all, 1.0).ok();
    assert!(lab.column("rates", "sinr")[0] < 0.5 * sinr[0]);
    update(&all, 0.0).ok();
    assert_near(&lab.column("rates", "sinr"), &sinr, 1e-9, 0.0);
    update(&all[1..], 0.0).refused(&["chain 4 of platform 0 in slot 1 of drop 0 is missing"]);
    update(&[&all[..], &[3]].concat(), 0.0).refused(&["stands twice"]);
    update(&[&all[..], &[10]].concat(), 0.0).refused(&["slot 2", "one too many"]);
}

#[test]
fn shards_and_lone_stages_give_the_tables_of_a_whole_run() {
    let lab = Lab::new();
    let keys = format!(
        "{SMALL} {PAIR} users.drops=3 array.wiring=full schedule.rf_chains=3 precoding.fleet=coordinated \
        power.element_limit_dbm=20 hardware.chain_error_deg=5 lobes.enabled=true --keep all"
    );
    lab.run(&format!("{keys} --no-cache"));
    let whole = lab.tables("out");
    (0..2).for_each(|shard| drop(lab.haps(&format!("run {keys} --shard {shard}/2")).ok()));
    lab.haps(&format!("run {keys} --no-plot --out joined")).ok();
    assert_same(&lab.tables("joined"), &whole);
    let rates = lab.column("rates", "rate_bps");
    for stage in ["selection", "precoding", "coupling", "power", "rate"] {
        lab.haps(&format!("stage {stage} --dir out")).ok();
    }
    assert_eq!(lab.column("rates", "rate_bps"), rates);
}

#[test]
fn a_wiring_with_no_meaning_is_refused_with_its_reason() {
    let (lab, full) = (Lab::new(), "array.wiring=full schedule.rf_chains=4");
    for (keys, words) in [
        ("array.wiring=subarrays", "set schedule.rf_chains"),
        ("array.wiring=subarrays schedule.rf_chains=121", "the array has 120"),
        (
            "array.wiring=subarrays schedule.rf_chains=4 selection.method=interference-aware",
            "are fixed",
        ),
        ("array.wiring=full schedule.rf_chains=1000000000", "lower schedule.rf_chains"),
        ("precoding.fleet=coordinated", "there are none"),
        (&format!("{full} precoding.method=none"), "there is none"),
        (&format!("{full} sinr.model=closed-form"), "closed-form"),
        (&format!("{full} selection.method=digital"), "remove one"),
        (&format!("{full} schedule.rf_chains=6 selection.max_users_per_element=1"), "6 chains"),
        ("selection.method=tuned precoding.method=rzf selection.taper_db=3", "selection.taper_db"),
        ("sinr.model=closed-form hardware.chain_error_db=1", "closed-form"),
    ] {
        lab.attempt(&format!("{SMALL} {keys}")).refused(&[words]);
    }
}

/// A lone beam at a fixed power has no interference, so its SINR is its chain's gain.
#[test]
fn a_chains_gain_errs_by_its_standard_deviation_and_alike_in_every_slot() {
    let lab = Lab::new();
    let keys = format!(
        "{SMALL} sinr.model=line-of-sight power.method=equal users.count=2 users.drops=400 schedule.rf_chains=1"
    );
    let [exact, erring] =
        ["", "hardware.chain_error_db=2 hardware.chain_error_deg=30"].map(|more| {
            lab.run(&format!("{} {more}", keys.replace("power.solver=exact", "")));
            lab.column("rates", "sinr")
        });
    let errors_db: Vec<f64> =
        erring.iter().zip(exact).map(|(a, b)| 10.0 * (a / b).log10()).collect();
    errors_db.chunks(2).for_each(|slots| assert_near(&slots[..1], &slots[1..], 0.0, 1e-9));
    let spread_db = (errors_db.iter().map(|db| db * db).sum::<f64>() / 800.0).sqrt();
    assert_near(&[spread_db], &[2.0], 0.1, 0.0);
}

/// What is planned counts a beam's own error as interference. In truth that only moves its signal, so the users
/// get a little more.
#[test]
fn the_drawn_errors_of_the_chains_cost_about_what_the_methods_expect() {
    let errors = "hardware.chain_error_db=1 hardware.chain_error_deg=10 users.drops=60";
    for method in [
        "precoding.method=max-min",
        "selection.method=digital",
        "array.wiring=full schedule.rf_chains=14",
    ] {
        let (lab, keys) = (
            Lab::new(),
            format!("{SMALL} sinr.model=line-of-sight users.count=9 users.layout=grid {method}"),
        );
        let mean_db = |table: &str| {
            let sinr = lab.column(table, "sinr");
            10.0 * sinr.iter().map(|sinr| sinr.log10()).sum::<f64>() / sinr.len() as f64
        };
        lab.run(&keys);
        let exact_db = mean_db("rates");
        lab.run(&format!("{keys} {errors} --keep all"));
        let (planned_db, drawn_db) = (mean_db("power"), mean_db("rates"));
        let said = format!("{method}: {planned_db}, {drawn_db}, {exact_db}");
        assert!(planned_db < drawn_db && drawn_db < exact_db - 1.0, "{said}");
    }
}

#[test]
fn a_taper_trades_a_little_gain_for_lower_sidelobes() {
    let lab = Lab::new();
    let keys = "study=pattern element.pattern=cosine selection.elements_per_user=256 beams.targets_km=[[10,0]]";
    for (taper_db, gain_dbi, sidelobe_db) in [(0, 33.79, -17.9), (10, 33.55, -25.0)] {
        lab.run(&format!("{keys} selection.taper_db={taper_db}"));
        assert_near(&lab.column("lobes", "gain_dbi"), &[gain_dbi], 0.0, 0.005);
        assert_near(&lab.column("lobes", "sidelobe_db"), &[sidelobe_db], 0.0, 0.05);
    }
}

#[test]
fn the_worst_beam_is_drawn_with_a_cut_through_its_highest_sidelobe() {
    let lab = Lab::new();
    let keys = "users.drops=2 precoding.method=max-min lobes.enabled=true plot.kind=pattern";
    lab.haps(&format!("run {SMALL} {keys} --out out")).ok();
    let all = lab.column("lobes", "sidelobe_db");
    let worst = (0..16).max_by(|&a, &b| all[a].total_cmp(&all[b])).unwrap();
    let named = ["drop", "beam", "sidelobe_db"].map(|name| lab.column("worst_beam", name)[0]);
    assert_eq!(named, [(worst / 8) as f64, (worst % 8) as f64, all[worst]]);

    let cut = lab.lists("worst_beam", "sidelobe_cut_dbi").remove(0);
    let outward = &cut[cut.len() / 2..];
    let beyond = outward
        .iter()
        .skip_while(|&&gain_dbi| gain_dbi > outward[0] - 3.0)
        .copied()
        .collect::<Vec<_>>();
    let tops =
        beyond.windows(3).filter(|three| three[1] >= three[0].max(three[2])).map(|three| three[1]);
    assert_near(&[tops.fold(f64::MIN, f64::max) - outward[0]], &[all[worst]], 0.0, 0.1);
    let picture = lab.files("out").into_iter().find(|file| file.0.ends_with(".svg")).unwrap().1;
    assert!(String::from_utf8_lossy(&picture).contains("Through the highest sidelobe"));
}

#[test]
fn the_flat_weights_give_the_signal_of_the_coupling_table() {
    for (keys, table) in [
        ("", "selection"),
        ("precoding.method=rzf", "precoder"),
        (&format!("array.wiring=full schedule.rf_chains=3 {PAIR}")[..], "precoder"),
    ] {
        let lab = Lab::new();
        lab.run(&format!(
            "{SMALL} sinr.model=line-of-sight gains.phases=true selection.taper_db=5 {keys}"
        ));
        let text = lab.haps(&format!("show out/{table}.parquet --csv --weights")).ok().out;
        assert!(text.starts_with("drop,beam,element,amplitude,phase_rad,excitation_deg\n"));
        let (gains, phases) = (lab.lists("gains", "gain"), lab.lists("gains", "phase_rad"));
        let mut fields = [Complex64::ZERO; 8];
        for line in text.lines().skip(1) {
            let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
            let (beam, m) = (cells[1] as usize, cells[2] as usize);
            fields[beam] +=
                Complex64::from_polar(gains[beam][m].sqrt() * cells[3], phases[beam][m] + cells[4]);
            assert_eq!(cells[5], -cells[4].to_degrees());
        }
        assert_near(
            &fields.map(|field| field.norm_sqr()),
            &lab.column("coupling", "signal"),
            1e-9,
            0.0,
        );
        lab.haps("show out/rates.parquet --weights").refused(&["holds no weights"]);
    }
}
