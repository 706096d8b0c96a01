//! Advice is true, and works when it is followed.

use serde_json::Value;

use crate::support::Lab;

const SMALL: &str = "array.elements=200 array.radius_m=4 selection.elements_per_user=8";

/// Each `key = value` of a message, as a word for `--set`.
fn settings_in(message: &str) -> Vec<String> {
    let words: Vec<&str> = message.split_whitespace().collect();
    let plain = |word: &str| word.trim_matches(['"', ',', ';', '(', ')']).to_owned();
    let mut settings = Vec::new();
    for at in (1..words.len() - 1).filter(|&at| words[at] == "=") {
        let key = plain(words[at - 1]);
        settings.push(format!("{key}={}", plain(words[at + 1])));
        if let ["or", other, ..] = words[at + 2..]
            && other.starts_with('"')
        {
            settings.push(format!("{key}={}", plain(other)));
        }
    }
    settings
}

#[test]
fn every_setting_that_a_message_offers_is_accepted() {
    let lab = Lab::with(&["r-plain.tif"]);
    let uplink = "link.direction=uplink";
    let coverage = format!("{uplink} study=coverage users.count=9");
    for (settings, words) in [
        (format!("{coverage} service.target_mbps=5"), "alone on the whole band"),
        (format!("{coverage} power.method=max-min"), "remove it, or"),
        ("study=coverage users.count=9 service.target_mbps=5".to_owned(), "alone on the whole"),
        (format!("{uplink} study=pattern lobes.enabled=false"), "use study"),
        (format!("{uplink} element.beamwidth_deg=5 users.count=2"), "measures the excess"),
        ("study=cells users.count=1 beams.count=16 service.target_mbps=1".to_owned(), "no user"),
        ("link.carrier_ghz=28".to_owned(), "fitted near 2 GHz"),
    ] {
        let said = lab.attempt(&format!("{SMALL} {settings}")).err;
        let line = said.lines().find(|line| line.contains(words)).expect(&said);
        let mut offered = settings_in(line.trim_start().trim_start_matches('='));
        // The preset and its pattern would change what the other keys mean.
        offered.retain(|word| !word.starts_with("preset") && !word.starts_with("element."));
        assert!(!offered.is_empty(), "{line}");
        for setting in offered {
            let settings = settings.replace("lobes.enabled=false", "");
            lab.haps(&format!("run {SMALL} {settings} {setting} --dry-run")).ok();
        }
    }
    for (settings, words, refused) in [
        ("link.carrier_ghz=70", "rain and gas matter", "rain_mm_h"),
        ("link.carrier_ghz=10", "fitted near 2 GHz", "tr38811"),
        (
            "link.direction=uplink users.file=r-plain.tif service.target_mbps=1",
            "one user with a beam",
            "\"cells\"",
        ),
    ] {
        let said = lab.haps(&format!("run {SMALL} {settings} --dry-run")).says(&[words]).err;
        assert!(!said.contains(refused), "{said}");
    }
}

#[test]
fn validate_says_that_it_cannot_draw_for_a_callback() {
    let lab = Lab::new();
    lab.run(SMALL);
    let mut record: Value = serde_json::from_str(&lab.text("out/run.json")).unwrap();
    record["callbacks"] = vec!["beamformer"].into();
    lab.write("mine.json", record.to_string());
    let refusal = lab.haps("validate mine.json");
    assert!(!refusal.err.contains("repeat it"));
    refusal.refused(&["its own beamformer", "pipeline and --set"]);
    lab.haps(&format!("validate {SMALL} --draws 10")).ok();
}

#[test]
fn the_range_of_the_rains_height_holds_the_height_of_the_map() {
    let lab = Lab::new();
    let remark = |place: &str| {
        let said = lab.haps(&format!("run {SMALL} atmosphere.rain_mm_h=42 {place} --dry-run")).ok();
        said.err.lines().find(|line| line.contains("P.839")).map(str::to_owned)
    };
    // The heights are from the map of ITU-R P.839-4.
    for (latitude, longitude, height_km, kind, effect) in [
        (34.0, -7.0, 2.77, "warning", "too low or too high"),
        (39.0, -77.0, 3.94, "warning", "too low or too high"),
        (-11.6, -0.4, 4.94, "warning", "understates"),
        (51.5, -0.1, 2.45, "note", "too low or too high"),
        (-56.6, -108.4, 0.84, "warning", "overstates"),
    ] {
        let place = format!("platform.latitude_deg={latitude} platform.longitude_deg={longitude}");
        let line = remark(&place).unwrap();
        assert!(line.starts_with(kind) && line.contains(effect), "{line}");
        let ends_km: Vec<f64> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
        assert!((ends_km[0]..=ends_km[1]).contains(&height_km), "{line}");
    }
    assert_eq!(remark(""), None);
    assert_eq!(remark("atmosphere.latitude_deg=5 atmosphere.rain_height_km=5"), None);
}
