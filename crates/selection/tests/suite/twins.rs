//! The fast selections against plain ones.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};
use haps_gain::{Channel, Targets};
use haps_numerics::{Purpose, Simd, stream};
use haps_scenario::Settings;
use haps_selection::{Selector, strongest, within_limit};
use haps_tables::Points;
use rand::RngExt;

fn fully_sorted(gains: &[f64], count: usize) -> Vec<u32> {
    let mut order: Vec<u32> = (0..gains.len() as u32).collect();
    order.sort_by(|&a, &b| gains[b as usize].total_cmp(&gains[a as usize]));
    order[..count].to_vec()
}

#[test]
fn pruning_picks_what_a_full_sort_does() {
    let rng = &mut stream(1, Purpose::Users, 0, [0; 2]);
    let mut points = haps_geometry::square_grid(9, 90e3);
    for spread_m in [3e4, 6e5].repeat(60) {
        points.x_m.push(rng.random_range(-spread_m..spread_m));
        points.y_m.push(rng.random_range(-spread_m..spread_m));
    }
    let points: &Points = &points;
    for array in [
        "array.layout=fibonacci",
        "array.layout=rings",
        "array.kind=cylindrical",
        "array.kind=rectangular",
        "array.kind=hybrid",
        "array.kind=panels",
    ] {
        for more in [
            "",
            "element.beamwidth_deg=10 selection.elements_per_user=256",
            "element.beamwidth_deg=3 selection.elements_per_user=1",
            "element.beamwidth_deg=120 selection.elements_per_user=1300",
            "element.front_to_back_db=0",
            "hardware.failed_fraction=0.4 hardware.failures_known=true hardware.roll_deg=50 link.earth=sphere",
        ] {
            let settings =
                Settings::with(&more.split_whitespace().chain([array]).collect::<Vec<_>>())
                    .unwrap();
            let mut channel = Channel::believed(
                &settings,
                haps_geometry::build_array(&settings.array, 0.15),
                None,
            )
            .unwrap();
            let count = settings.selection.most_elements();
            let plain: Vec<_> = (0..points.len())
                .map(|point| {
                    fully_sorted(
                        &Targets::users(&settings, &channel, 0, points).gains(point),
                        count,
                    )
                })
                .collect();
            for simd in Simd::available() {
                channel.simd = simd;
                let fast = Selector::new(&settings, &channel)
                    .strongest(&Targets::users(&settings, &channel, 0, points), 0..points.len())
                    .unwrap();
                assert!(fast.elements.iter().eq(&plain), "{array} {more} on {}", simd.name);
            }
        }
    }
}

/// The relaxation of a transportation problem has a whole optimum.
fn greatest_total(gains: &[Vec<f64>], each: usize, limit: usize) -> f64 {
    let mut variables = ProblemVariables::new();
    let links: Vec<_> =
        gains.iter().map(|row| variables.add_vector(variable().clamp(0, 1), row.len())).collect();
    let total: Expression =
        links.iter().flatten().zip(gains.iter().flatten()).map(|(&link, &gain)| gain * link).sum();
    let mut model = variables.maximise(total.clone()).using(microlp);
    for row in &links {
        model.add_constraint(row.iter().sum::<Expression>().eq(each as f64));
    }
    for element in 0..gains[0].len() {
        model.add_constraint(
            links.iter().map(|row| row[element]).sum::<Expression>().leq(limit as f64),
        );
    }
    model.solve().unwrap().eval(total)
}

#[test]
fn the_limit_gives_up_no_more_gain_than_a_linear_programme() {
    for seed in 0..60 {
        let rng = &mut stream(seed, Purpose::Users, 0, [0; 2]);
        let (beams, elements) = (rng.random_range(2..9usize), rng.random_range(6..20usize));
        let each = rng.random_range(1..=elements / 2);
        let limit = (beams * each).div_ceil(elements);
        // Beams want the same elements, and many gains tie.
        let gain = |m: usize| (rng.random::<f64>() * 40.0 / (1.0 + m as f64)).floor();
        let gains: Vec<f64> = (0..beams).flat_map(|_| 0..elements).map(gain).collect();
        let gains: Vec<Vec<f64>> = gains.chunks(elements).map(<[f64]>::to_vec).collect();
        let mut chosen: Vec<Vec<u32>> = gains.iter().map(|row| strongest(row, each)).collect();
        within_limit(&gains, &mut chosen, limit);
        assert!(chosen.iter().all(|own| own.len() == each && own.is_sorted_by(|a, b| a < b)));
        assert!(
            (0..elements as u32)
                .all(|m| chosen.iter().filter(|own| own.contains(&m)).count() <= limit)
        );
        let total: f64 = chosen
            .iter()
            .zip(&gains)
            .flat_map(|(own, row)| own.iter().map(|&m| row[m as usize]))
            .sum();
        assert!((total - greatest_total(&gains, each, limit)).abs() < 1e-6, "seed {seed}");
    }
}
