//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};
use haps_pipeline::{Cache, Shard};
use haps_scenario::settings::Keep;
use haps_scenario::{Pipeline, Stage};
use haps_source::Result;

use crate::commands::inspect::KINDS;
use crate::commands::library::LIBRARY;

const CACHE: &str = "data/cache";

/// Design and compare antenna arrays on high-altitude platforms.
#[derive(Parser)]
#[command(
    name = "haps",
    version,
    max_term_width = 80,
    after_help = "Start with `haps run`, `haps list` or `haps init`. `haps COMMAND --help` lists a command's options."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: one per core]
    #[arg(long, global = true, help_heading = "General", value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// On a terminal, print every case, stage, note and file, as a pipe gets them
    #[arg(long, short, global = true, help_heading = "General")]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a pipeline, from its settings to rates and a picture
    Run(Run),
    /// Keep the tables that you edited in a folder, and rerun what follows
    Update(UpdateFolder),
    /// Run one stage on the tables in a folder
    Stage(OneStage),
    /// Find how many platforms a region's people need, where, and who is left out
    Plan(Box<PlanRegion>),
    /// Search for the best settings, as a pipeline's `[optimize]` table asks
    Optimize(Optimize),
    /// Print one user's link budget, in decibels
    Budget(LinkBudget),
    /// Draw finished runs side by side, each under its label
    Plot(Plot),
    /// Show a table's columns, provenance and first rows
    Show(Show),
    /// Say what kind of input a file is and how it is read, and draw it
    Inspect(Inspect),
    /// List the built-in pipelines
    List {
        /// List every key instead, with its unit, default and range
        #[arg(long)]
        keys: bool,
        /// List every stage instead, with the tables that it reads and writes
        #[arg(long, conflicts_with = "keys")]
        stages: bool,
    },
    /// Show the keys that match a word, with their defaults
    Keys {
        /// Part of a key's name or of its meaning, such as `rain` [default: list the sections]
        word: Option<String>,
    },
    /// Write a commented pipeline file to start from
    Init {
        /// Writes NAME.toml. The name of a built-in pipeline gives a copy of it
        #[arg(default_value = "study")]
        name: String,
    },
    /// Measure or shrink the cache
    Cache(CacheCommand),
    /// Report an antenna pattern's gain, beamwidths, peak and power, and draw its cuts
    Pattern(PatternFile),
    /// Judge each claim of the paper
    Claims(Claims),
    /// Set the SINR formulas beside channels drawn at random
    Validate(Validate),
    /// Run 3GPP's calibration cases, and set them beside the companies' results
    Calibration(Calibration),
    /// Write one HTML page with every figure and claim
    Report(Report),
    /// Run a pipeline on Slurm, as a job array and a gathering job
    Submit(Submit),
    /// Print a JSON Schema of pipeline files, for editors
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Study {
    /// A TOML file, a built-in pipeline's name, or a run.json to repeat [default: the paper's scenario]
    pub pipeline: Option<String>,
    /// Override a setting, or a sweep of it. VALUE is TOML, or else a bare string
    #[arg(long, help_heading = "Settings", value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Make a case of each value, in place of the pipeline's own value or sweep of KEY
    #[arg(long, help_heading = "Settings", value_name = "KEY=A,B,C")]
    pub sweep: Vec<String>,
}

impl Study {
    pub fn open(&self) -> Result<Pipeline> {
        Pipeline::open_with(self.pipeline.as_deref(), &self.set, &self.sweep, LIBRARY)
    }
}

#[derive(Args)]
pub struct LinkBudget {
    #[command(flatten)]
    pub study: Study,
    /// The user's number or name; `worst` for the one with the lowest rate; or LAT,LON for the nearest
    #[arg(long, default_value = "0", allow_hyphen_values = true)]
    pub user: String,
    /// The drop
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub drop: usize,
    /// One case's name or number [default: every case]
    #[arg(long)]
    pub case: Option<String>,
    /// Print a JSON list, with a budget for each case
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct PlanRegion {
    /// Places with their populations, or a raster of people: any file that users.file takes
    pub people: String,
    /// Plan for the people inside these polygons
    #[arg(long, help_heading = "Where", value_name = "FILE", conflicts_with = "around")]
    pub region: Option<String>,
    /// Plan for the people around this point
    #[arg(long, help_heading = "Where", value_name = "LAT,LON", requires = "radius", allow_hyphen_values = true, value_parser = position)]
    pub around: Option<[f64; 2]>,
    /// The radius around that point
    #[arg(
        long,
        help_heading = "Where",
        value_name = "KM",
        requires = "around",
        allow_negative_numbers = true
    )]
    pub radius: Option<f64>,
    /// The ground's heights: GeoTIFF, SRTM tiles, or a folder of them. Repeat it for more
    #[arg(long, help_heading = "Where", value_name = "PATH")]
    pub terrain: Vec<String>,
    /// The raster holds people per km², and not per cell
    #[arg(long, help_heading = "Where")]
    pub density: bool,
    /// Leave out the people inside these polygons, who have a network already
    #[arg(long, help_heading = "Where", value_name = "FILE")]
    pub covered: Option<String>,
    /// Count the people in each of these named polygons, on the page and in districts.csv
    #[arg(long, help_heading = "Where", value_name = "FILE")]
    pub districts: Option<String>,
    /// The attribute that names the districts
    #[arg(long, help_heading = "Where", value_name = "ATTRIBUTE", requires = "districts")]
    pub district_name: Option<String>,
    /// The layer of the districts, if their file has several
    #[arg(long, help_heading = "Where", value_name = "NAME", requires = "districts")]
    pub district_layer: Option<String>,
    /// The districts to keep, by an attribute
    #[arg(long, help_heading = "Where", value_name = "COLUMN=A,B", requires = "districts")]
    pub district_rows: Option<String>,
    /// The rate that a user must get
    #[arg(
        long,
        help_heading = "Service",
        value_name = "MBIT/S",
        default_value_t = 10.0,
        allow_negative_numbers = true
    )]
    pub down: f64,
    /// The rate that a user must be able to send; 0 leaves the uplink out
    #[arg(
        long,
        help_heading = "Service",
        value_name = "MBIT/S",
        default_value_t = 1.0,
        allow_negative_numbers = true
    )]
    pub up: f64,
    /// The people who use the link at the same time
    #[arg(
        long,
        help_heading = "Service",
        value_name = "PERCENT",
        default_value_t = 0.1,
        allow_negative_numbers = true
    )]
    pub active: f64,
    /// The users who are indoors
    #[arg(
        long,
        help_heading = "Service",
        value_name = "PERCENT",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    pub indoors: f64,
    /// The sizes of fleet to try [default: 1,2,3,4]
    #[arg(long, help_heading = "Fleet", value_name = "N,N", value_delimiter = ',')]
    pub platforms: Vec<usize>,
    /// Find the fewest platforms that serve this share of the people
    #[arg(
        long,
        help_heading = "Fleet",
        value_name = "PERCENT",
        conflicts_with = "platforms",
        allow_negative_numbers = true
    )]
    pub share: Option<f64>,
    /// Put a platform here, and place none. Repeat it for each platform
    #[arg(long, help_heading = "Fleet", value_name = "LAT,LON", conflicts_with_all = ["platforms", "share"], allow_hyphen_values = true, value_parser = position)]
    pub at: Vec<[f64; 2]>,
    /// Override a setting. VALUE is TOML, or else a bare string
    #[arg(long, help_heading = "Settings", value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The output folder [default: data/out/plan]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub caching: Caching,
    /// Print the people and each fleet as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

fn position(text: &str) -> std::result::Result<[f64; 2], &'static str> {
    let degrees = text
        .split_once(',')
        .and_then(|(north, east)| Some([north.trim().parse().ok()?, east.trim().parse().ok()?]));
    degrees.ok_or("give a latitude and a longitude in degrees, as in 46.35,7.7")
}

#[derive(Args)]
pub struct Optimize {
    /// A TOML file with an `[optimize]` table, or the name of a built-in pipeline
    pub pipeline: String,
    /// Override a setting. For a varied key, this is where the search starts
    #[arg(long, help_heading = "Settings", value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The most trials, in place of the pipeline's `evaluations`
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub evaluations: Option<u32>,
    /// The output folder [default: data/out/NAME]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Draw no picture
    #[arg(long, help_heading = "Output")]
    pub no_plot: bool,
    /// Print the winner and its score as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct Plot {
    /// Output folders of `haps run` or `haps stage aggregate`
    #[arg(required = true, value_name = "[LABEL=]DIR")]
    pub folders: Vec<String>,
    /// A label for each folder, in order [default: the folder's name]
    #[arg(long, value_name = "TEXT")]
    pub label: Vec<String>,
    /// Show each run's difference from the one with this label, drop by drop
    #[arg(long, value_name = "LABEL")]
    pub baseline: Option<String>,
    /// Set `title` or a `plot.*` key, such as plot.width_mm=88
    #[arg(long, help_heading = "Settings", value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The output folder [default: data/out/comparison]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Caching {
    /// The cache's folder
    #[arg(long, help_heading = "Cache", value_name = "DIR", default_value = CACHE)]
    cache: PathBuf,
    /// Compute everything, and keep nothing for later
    #[arg(long, help_heading = "Cache", conflicts_with = "cache")]
    no_cache: bool,
}

impl Caching {
    pub fn open(&self) -> Result<Cache> {
        if self.no_cache { Cache::temporary() } else { Ok(Cache::at(&self.cache)) }
    }
}

/// The folder given, or `data/out/<name>`.
pub fn output_folder(given: &Option<PathBuf>, name: &str) -> PathBuf {
    given.clone().unwrap_or_else(|| ["data", "out", name].iter().collect())
}

#[derive(Args)]
pub struct Output {
    /// The output folder [default: data/out/NAME]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Which tables to write. `no-gains` leaves out the largest; `results` fuses the stages; `auto` is `all` until a table would pass 1 GiB
    #[arg(long, help_heading = "Output", value_parser = PossibleValuesParser::new(["auto", "all", "no-gains", "results"]))]
    pub keep: Option<String>,
    /// Draw no picture
    #[arg(long, help_heading = "Output")]
    pub no_plot: bool,
    /// Also write the rates, and any map of service, as GeoJSON
    #[arg(long, help_heading = "Output")]
    pub geojson: bool,
}

impl Output {
    pub fn keep(&self) -> Option<Keep> {
        self.keep.as_deref().map(|keep| match keep {
            "all" => Keep::All,
            "no-gains" => Keep::NoGains,
            "results" => Keep::Results,
            _ => Keep::Auto,
        })
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub study: Study,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub caching: Caching,
    /// Say which stages would run and why, and write nothing
    #[arg(long, help_heading = "Cache")]
    pub dry_run: bool,
    /// Print the summary and the stages as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Compute only share I of N (from 0) into the cache; a plain run then gathers
    #[arg(long, help_heading = "Cache", value_name = "I/N", conflicts_with = "no_cache")]
    pub shard: Option<Shard>,
}

fn stage_parser() -> impl TypedValueParser<Value = Stage> {
    PossibleValuesParser::new(Stage::ALL.map(Stage::name)).try_map(|name| {
        Stage::ALL.into_iter().find(|stage| stage.name() == name).ok_or("no such stage")
    })
}

#[derive(Args)]
pub struct OneStage {
    #[arg(value_parser = stage_parser())]
    pub stage: Stage,
    #[command(flatten)]
    pub study: Study,
    /// The folder that holds the tables. With no PIPELINE, its own settings are used
    #[arg(long, value_name = "DIR")]
    pub dir: PathBuf,
}

impl OneStage {
    pub fn open(&self) -> Result<Pipeline> {
        let Study { pipeline, set, sweep } = &self.study;
        match pipeline {
            Some(_) => self.study.open(),
            None => haps_pipeline::folder_pipeline(&self.dir, self.stage, set, sweep, LIBRARY),
        }
    }
}

#[derive(Args)]
pub struct UpdateFolder {
    /// An output folder of `haps run`
    pub dir: PathBuf,
    /// Say which stages would run and why, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Draw no picture, and remove those that are out of date
    #[arg(long, help_heading = "Output")]
    pub no_plot: bool,
    /// Print the summary, the stages and your own tables as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct Show {
    /// A Parquet file
    pub file: PathBuf,
    /// Rows to show [default: 10, or all with --csv]
    #[arg(long, value_name = "N")]
    pub rows: Option<usize>,
    /// Print the rows as CSV, and nothing else
    #[arg(long)]
    pub csv: bool,
    /// Print CSV with a row for each element of each beam: the analog weights of selection.parquet or
    /// chains.parquet, or for precoder.parquet the weights that are radiated
    #[arg(long, conflicts_with = "rows")]
    pub weights: bool,
}

#[derive(Args)]
pub struct CacheCommand {
    #[command(subcommand)]
    pub action: CacheAction,
    /// The cache's folder
    #[arg(long, global = true, value_name = "DIR", default_value = CACHE)]
    pub cache: PathBuf,
}

#[derive(Subcommand)]
pub enum CacheAction {
    /// Count each stage's entries and their size
    Info,
    /// Remove entries: all of them, or those beyond an age or a size
    Prune {
        /// Remove those not used for this long: 90m, 12h, 30d, 2w
        #[arg(long, value_name = "AGE", value_parser = age)]
        older_than: Option<Duration>,
        /// Remove the least recently used until this much is left: 500MB, 2GiB
        #[arg(long, value_name = "SIZE", value_parser = size)]
        max_size: Option<u64>,
    },
}

/// A number followed by one of `units`, times that unit's factor.
fn quantity(text: &str, units: &[(&str, f64)]) -> std::result::Result<f64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor = units.iter().find(|known| known.0.eq_ignore_ascii_case(unit)).map(|known| known.1);
    let value = number.trim().parse::<f64>().ok().filter(|value| (0.0..1e12).contains(value));
    let names = || {
        units
            .iter()
            .map(|known| known.0)
            .filter(|name| !name.is_empty())
            .collect::<Vec<_>>()
            .join(", ")
    };
    value
        .zip(factor)
        .map(|(value, factor)| value * factor)
        .ok_or_else(|| format!("give a number and one of {}", names()))
}

fn age(text: &str) -> std::result::Result<Duration, String> {
    quantity(text, &[("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0), ("w", 604_800.0)])
        .map(Duration::from_secs_f64)
}

fn size(text: &str) -> std::result::Result<u64, String> {
    let binary = |power| 1024f64.powi(power);
    let units = [
        ("", 1.0),
        ("B", 1.0),
        ("kB", 1e3),
        ("MB", 1e6),
        ("GB", 1e9),
        ("TB", 1e12),
        ("KiB", binary(1)),
        ("MiB", binary(2)),
        ("GiB", binary(3)),
        ("K", binary(1)),
        ("M", binary(2)),
        ("G", binary(3)),
    ];
    quantity(text, &units).map(|bytes| bytes as u64)
}

#[derive(Args)]
pub struct PatternFile {
    /// An MSI/Planet, CST, HFSS or FEKO file, or a table of angle_deg and gain_dbi
    pub file: PathBuf,
    /// The frequency to take from a file that has several, as link.carrier_ghz
    #[arg(long, value_name = "GHZ")]
    pub carrier_ghz: Option<f64>,
    /// The peak gain of a normalised file, as element.gain_dbi
    #[arg(long, value_name = "DBI", allow_negative_numbers = true)]
    pub gain_dbi: Option<f64>,
    /// Print one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// The folder for the picture [default: data/out/NAME]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Draw no picture
    #[arg(long, help_heading = "Output", conflicts_with = "out")]
    pub no_plot: bool,
}

#[derive(Args)]
pub struct Inspect {
    /// Places, a raster, a region, a track, a fleet, an array layout, a pattern or a mask
    pub file: String,
    /// Its kind [default: by its content, or by the keys that are set]
    #[arg(long = "as", value_name = "KIND", value_parser = PossibleValuesParser::new(KINDS.map(|kind| kind.name)))]
    pub kind: Option<String>,
    /// A key, as for `haps run`: flight.altitude_unit=ft
    #[arg(long, help_heading = "Settings", value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Print one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// The folder for the picture [default: data/out/FILE]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Draw no picture
    #[arg(long, help_heading = "Output")]
    pub no_plot: bool,
}

#[derive(Args)]
pub struct Claims {
    /// Print a JSON list, with id, verdict, measured and rule
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
#[command(mut_arg("pipeline", |arg| arg.default_value("validate").help("A multi-user pipeline: a TOML file, or a built-in one's name")))]
pub struct Validate {
    #[command(flatten)]
    pub study: Study,
    /// Channels to draw for each user
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u32).range(10..=1_000_000))]
    pub draws: u32,
    /// The output folder [default: data/out/NAME]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print the summary as a JSON list
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct Calibration {
    /// Override a setting. VALUE is TOML, or else a bare string
    #[arg(long, help_heading = "Settings", value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The output folder [default: data/out/calibration]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print each percentile, as a JSON list
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct Report {
    /// Report on these pipelines, and not on the paper
    pub pipelines: Vec<String>,
    /// The folder for report.html [default: data/out/report]
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct Submit {
    #[command(flatten)]
    pub study: Study,
    /// The number of shards. Each is an array task, until over 1000 have to share them
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    pub shards: u32,
    /// The most array tasks that run at once
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub throttle: Option<u32>,
    #[command(flatten)]
    pub output: Output,
    /// The cache's folder, which every node must see
    #[arg(long, help_heading = "Cache", value_name = "DIR", default_value = CACHE)]
    pub cache: PathBuf,
    /// Print the script that would submit the jobs, and submit nothing
    #[arg(long, visible_alias = "print")]
    pub dry_run: bool,
    /// Options for sbatch, after `--`
    #[arg(last = true, value_name = "SBATCH OPTIONS")]
    pub sbatch: Vec<String>,
}
