//! How near each kernel comes to one core's arithmetic limit, as a Markdown table.
//!
//! The limit is measured too: fused multiply-adds that wait for nothing. A kernel's operations are
//! the additions, multiplications, comparisons and roots of its formula, each counted as one.

use std::hint::black_box;
use std::time::Instant;

use haps_gain::{Channel, Field, LANES, Ray, Targets, Weights, Workspace};
use haps_numerics::{Float, Interference, Simd};
use haps_scenario::Settings;
use haps_selection::Selector;
use haps_source::Result;

/// The least time of some runs, in nanoseconds for each of `items`.
fn time_ns(items: usize, mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..300).map(once).fold(f64::MAX, f64::min) * 1e9 / items as f64
}

/// `N` values should fill twelve registers.
fn limit_ns<T: Float, const N: usize>() -> f64 {
    time_ns(N * 10_000, || {
        let (mut sums, factor) = (black_box([T::of(1.0); N]), black_box(T::of(0.5)));
        black_box(Simd::chosen().run(
            #[inline(always)]
            move || {
                for _ in 0..10_000 {
                    for sum in &mut sums {
                        *sum = sum.fma(factor, factor);
                    }
                }
                sums
            },
        ));
    })
}

fn field_ns<T: Float>(channel: &Channel, rays: &[Ray], beams: usize) -> f64 {
    let (mut weights, elements) = (Weights::default(), (0..256).collect::<Vec<u32>>());
    (0..beams).for_each(|_| weights.push_analog(&elements, &[0.0; 256]));
    let (field, mut work) = (Field::<T>::new(channel, &weights, true), Workspace::default());
    time_ns(LANES * 256 * beams, || _ = black_box(field.evaluate(rays, None, &mut work)))
}

fn main() -> Result<()> {
    let settings = Settings::with(&[])?;
    let channel =
        Channel::believed(&settings, haps_geometry::build_array(&settings.array, 0.15), None)?;
    let points = haps_geometry::square_grid(32, 3e3);
    let (targets, selector) =
        (Targets::users(&settings, &channel, 0, &points), Selector::new(&settings, &channel));
    let rays: Vec<Ray> = (0..LANES).map(|point| targets.ray(point)).collect();
    let single = limit_ns::<f32, 192>().min(limit_ns::<f32, 96>());
    let double = limit_ns::<f64, 96>().min(limit_ns::<f64, 48>());
    let (mut gains, ones) = (vec![0.0; channel.len()], vec![1.0; 196 * 196]);
    let problem = Interference::new(&ones[..196], &ones, &ones[..196], 1.0);

    println!(
        "\nOne core, {}: {:.0} f32 or {:.0} f64 multiply-adds in a nanosecond.\n",
        Simd::chosen().name,
        1.0 / single,
        1.0 / double
    );
    println!(
        "| Kernel | For each | Operations | Time | Share of the limit |\n|---|---|---|---|---|"
    );
    for (kernel, item, operations, limit, time) in [
        (
            "Gain, f64",
            "element and point",
            47,
            double,
            time_ns(2650, || channel.gains(&rays[0], black_box(&mut gains))),
        ),
        ("Field, f32", "element and point", 47, single, field_ns::<f32>(&channel, &rays, 1)),
        ("Field, f64", "element and point", 90, double, field_ns::<f64>(&channel, &rays, 1)),
        ("Beam sum, f32", "weight and point", 5, single, field_ns::<f32>(&channel, &rays, 200)),
        ("Beam sum, f64", "weight and point", 5, double, field_ns::<f64>(&channel, &rays, 200)),
        // Only what the job needs: the winners' gains, and the log₂ 64! comparisons that order them.
        (
            "Selection, 64 of 2650",
            "point",
            64 * 47 + 296,
            double,
            time_ns(1024, || _ = black_box(selector.strongest(&targets, 0..1024))),
        ),
        (
            "Power iteration, 196 users",
            "matrix entry",
            2,
            double,
            time_ns(196 * 196, || _ = black_box(problem.apply(&ones[..196]))),
        ),
    ] {
        println!(
            "| {kernel} | {item} | {operations} | {time:.2} ns | {:.0}% |",
            100.0 * f64::from(operations) * limit / time
        );
    }
    Ok(())
}
