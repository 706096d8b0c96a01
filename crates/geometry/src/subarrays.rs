//! The fixed wiring of `array.wiring = "subarrays"`: one RF chain for each element.

use haps_numerics::{dot, unit};
use haps_scenario::Settings;
use haps_scenario::settings::Wiring;
use haps_source::{Error, Result, count};
use haps_tables::Elements;

/// The chain of each of `elements`, if the settings ask for subarrays. A wiring of the user's `own` is checked,
/// and takes the place of the patches.
pub fn subarrays(
    settings: &Settings,
    elements: &Elements,
    own: Option<Vec<u32>>,
) -> Result<Option<Vec<u32>>> {
    let is_fixed = settings.array.wiring == Wiring::Subarrays;
    let Some(chains) = settings.schedule.rf_chains.filter(|_| is_fixed) else { return Ok(None) };
    if let Some(own) = own {
        return check(&own, chains).map(|()| Some(own));
    }
    if chains > elements.len() {
        let cause = format!(
            "each of {chains} subarrays needs an element, and the array has {}",
            elements.len()
        );
        return Err(Error::input(cause).help("lower schedule.rf_chains"));
    }
    let mut cutter = Cutter { elements, chains, chain_of: vec![0; elements.len()] };
    let patches = chains.div_ceil(settings.array.chains_per_patch.max(1));
    cutter.cut(&mut Vec::from_iter(0..elements.len()), [0, chains], patches);
    Ok(Some(cutter.chain_of))
}

fn check(chain_of: &[u32], chains: usize) -> Result<()> {
    let mut used = chain_of.to_vec();
    used.sort_unstable();
    used.dedup();
    if used.len() != chains {
        let cause = format!(
            "the column `chain` wires the elements to {}, and schedule.rf_chains is {chains}",
            count(used.len(), "chain")
        );
        return Err(Error::input(cause).help(format!("set it to {}", used.len())));
    }
    match (0..).zip(used).find(|(expected, found)| expected != found) {
        Some((missing, _)) => Err(Error::input(format!("no element is wired to chain {missing}"))
            .help("number the chains from 0")),
        None => Ok(()),
    }
}

struct Cutter<'a> {
    elements: &'a Elements,
    chains: usize,
    chain_of: Vec<u32>,
}

/// The direction in which points with this `scatter` matrix spread most, by power iteration from the axis along
/// which they spread most.
fn longest(scatter: &[[f64; 3]; 3]) -> [f64; 3] {
    let axis = (0..3).max_by(|&a, &b| scatter[a][a].total_cmp(&scatter[b][b])).unwrap_or(0);
    let step = |direction: [f64; 3], _| {
        let next = scatter.map(|row| dot(row, direction));
        if dot(next, next) > 1e-200 { unit(next) } else { direction }
    };
    (0..64).fold([0, 1, 2].map(|other| f64::from(other == axis)), step)
}

impl Cutter<'_> {
    /// The direction in which `part` is longest, and the one across that in which it is widest.
    fn axes(&self, part: &[usize]) -> [[f64; 3]; 2] {
        let positions = || part.iter().map(|&m| self.elements.position_of(m));
        let mean =
            [0, 1, 2].map(|axis| positions().map(|at| at[axis]).sum::<f64>() / part.len() as f64);
        let scatter_beside = |along: [f64; 3]| {
            let mut scatter = [[0.0; 3]; 3];
            for at in positions() {
                let offset = [0, 1, 2].map(|axis| at[axis] - mean[axis]);
                let rest = [0, 1, 2].map(|axis| offset[axis] - dot(offset, along) * along[axis]);
                (0..9).for_each(|entry| {
                    scatter[entry / 3][entry % 3] += rest[entry / 3] * rest[entry % 3]
                });
            }
            scatter
        };
        let along = longest(&scatter_beside([0.0; 3]));
        [along, longest(&scatter_beside(along))]
    }

    /// Sorts `part` in this `direction`. Elements within a nanometre of each other keep their order.
    fn sort(&self, part: &mut [usize], direction: [f64; 3]) {
        part.sort_by_cached_key(|&m| {
            ((1e9 * dot(self.elements.position_of(m), direction)).round() as i64, m)
        });
    }

    /// Cuts `part`, which is for the chains from `first` up to `end`, into so many `patches`. Each chain gets a
    /// stripe that runs the length of its patch. Interleaved chains would have grating lobes, and carry a tenth less.
    fn cut(&mut self, part: &mut [usize], [first, end]: [usize; 2], patches: usize) {
        let [along, across] = self.axes(part);
        if patches == 1 {
            self.sort(part, across);
            for (place, &element) in part.iter().enumerate() {
                self.chain_of[element] = (first + place * (end - first) / part.len()) as u32;
            }
            return;
        }
        let middle = first + (end - first) * (patches / 2) / patches;
        let before = |chain: usize| chain * self.elements.len() / self.chains;
        let size = before(middle) - before(first);
        self.sort(part, along);
        let (near, far) = part.split_at_mut(size);
        self.cut(near, [first, middle], patches / 2);
        self.cut(far, [middle, end], patches - patches / 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build_array;

    fn wired(
        chains: usize,
        per_patch: usize,
        own: Option<Vec<u32>>,
    ) -> Result<(Elements, Vec<u32>)> {
        let settings = Settings::with(&[
            "preset=buildable",
            "array.kind=rectangular",
            "array.rows=16",
            "array.columns=16",
            "array.wiring=subarrays",
            &format!("schedule.rf_chains={chains}"),
            &format!("array.chains_per_patch={per_patch}"),
        ])?;
        let elements = build_array(&settings.array, 2.0);
        let chain_of = subarrays(&settings, &elements, own)?.unwrap();
        Ok((elements, chain_of))
    }

    #[test]
    fn the_chains_have_equal_counts_but_for_one_element() {
        for (chains, per_patch) in [(1, 4), (7, 4), (7, 1), (30, 4), (100, 3), (256, 4), (5, 9)] {
            let mut counts = vec![0; chains];
            wired(chains, per_patch, None).unwrap().1.iter().for_each(|&c| counts[c as usize] += 1);
            let even = 256 / chains..=256_usize.div_ceil(chains);
            assert!(counts.iter().all(|own| even.contains(own)), "{chains}: {counts:?}");
        }
    }

    /// The elements stand 1 m apart, so sixteen patches are squares with sides of 3 m.
    #[test]
    fn a_patch_is_compact_and_each_of_its_chains_spans_it() {
        let (elements, chain_of) = wired(64, 4, None).unwrap();
        let side_m = |holds: &dyn Fn(u32) -> bool, axis: usize| {
            let own =
                (0..256).filter(|&m| holds(chain_of[m])).map(|m| elements.position_m[axis][m]);
            own.clone().fold(f64::MIN, f64::max) - own.fold(f64::MAX, f64::min)
        };
        for (chain, axis) in (0..64).flat_map(|chain| [(chain, 0), (chain, 1)]) {
            assert!((side_m(&|other| other / 4 == chain / 4, axis) - 3.0).abs() < 1e-9);
            let [across, along] =
                [axis, 1 - axis].map(|axis| side_m(&|other| other == chain, axis));
            assert!(across.min(along) < 1e-9 && across.max(along) > 2.99);
        }
    }

    #[test]
    fn a_wiring_that_does_not_fit_the_chains_is_refused() {
        let own = |step: u32| Some((0..256).map(|m| m % 4 * step).collect());
        assert_eq!(wired(4, 4, own(1)).unwrap().1[..5], [0, 1, 2, 3, 0]);
        for (chains, own, cause) in
            [(5, own(1), "to 4 chains"), (4, own(2), "chain 1"), (257, None, "has 256")]
        {
            assert!(wired(chains, 4, own).unwrap_err().cause().contains(cause), "{cause}");
        }
    }
}
