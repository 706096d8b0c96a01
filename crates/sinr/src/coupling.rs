//! The coupling stage.

use haps_gain::{Scene, Targets};
use haps_source::Result;
use haps_tables::{
    COUPLING, Coupling, PRECODER, Precoder, Ragged, SELECTION, Schedule, Selection, StageIo,
};

/// S, C and n at the targets of one drop's beams.
pub fn couple(
    targets: &Targets,
    selection: &Selection,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    let (beams, analog) = (targets.points.len(), targets.analog_weights(selection));
    let among = |members: &[usize]| {
        targets.couple(members, &analog.radiated(members, precoder, targets.channel.len()))
    };
    let groups = schedule.groups();
    if let [all] = &groups[..] {
        return among(all);
    }
    let (mut signal, mut noise_w, mut coupling) =
        (vec![0.0; beams], vec![0.0; beams], vec![0.0; beams * beams]);
    for members in groups {
        let slot = among(&members);
        for (k, &beam) in members.iter().enumerate() {
            (signal[beam], noise_w[beam]) = (slot.signal[k], slot.noise_w[k]);
            members
                .iter()
                .zip(&slot.coupling[k])
                .for_each(|(other, &value)| coupling[beam * beams + other] = value);
        }
    }
    Coupling { signal, noise_w, coupling: Ragged::even(coupling, beams) }
}

/// Writes `coupling.parquet`.
pub fn write_coupling(scene: &Scene, io: &StageIo) -> Result<()> {
    let neighbours = &scene.neighbours;
    let selections = Selection::read(io.input(SELECTION)?, neighbours)?;
    let precoders =
        io.optional(PRECODER).map(|path| Precoder::read(path, neighbours)).transpose()?;
    let schedules = io.schedules(neighbours)?;
    io.write(COUPLING, &neighbours.rows(neighbours.most_beams()), &|block| {
        let (drop, precoders) = (block.drop, precoders.as_ref());
        Ok(couple(
            &scene.targets(drop),
            &selections[drop],
            precoders.map(|all| &all[drop]),
            &schedules[drop],
        )
        .batch(block))
    })
}
