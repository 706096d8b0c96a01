//! `haps submit`: a Slurm job array for the shards that the cache lacks, and a job that gathers.
//!
//! What is printed and what is run are one script, so they cannot drift apart.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Stdio};

use haps_pipeline::{Cache, Job, Observer, Shard};
use haps_source::{Error, IoContext, Result};

use crate::Launcher;
use crate::arguments::{Output, Submit, output_folder};
use crate::commands::run::prepare;
use crate::terminal::console::Console;

/// Options that would break the link between the two jobs, each with its letter if it has one, and
/// what to do instead. sbatch also takes any start of a name that is no other's, from this length on.
const RESERVED: [(&str, usize, Option<char>, &str); 4] = [
    ("array", 2, Some('a'), "use --shards, and --throttle to limit how many run at once"),
    ("wrap", 2, None, "remove it"),
    ("quiet", 2, Some('Q'), "remove it: haps needs the jobs' numbers"),
    ("test-only", 2, None, "--dry-run prints the script, and submits nothing"),
];
/// sbatch's letters that take no value, and so may have others behind them in one word.
const SWITCHES: &str = "HOsvWQ";
/// Stops before a job that could not wait for the array.
const GUARD: &str = "case ${array%%;*} in '' | *[!0-9]*) echo \"sbatch gave no job number: $array\" >&2; exit 1 ;; esac\n";
/// Cancels an array that no job will gather.
const TAKE_BACK: &str = " || { code=$?; scancel ${cluster:+\"--clusters=$cluster\"} \"${array%%;*}\" && echo \"cancelled job array $array\"; exit $code; }";
/// Ends a job's script. No quoted word holds a line end, so none can pass for it.
const END: &str = "END_OF_JOB";
/// Slurm refuses an index from `MaxArraySize` up, which is 1001 by default. Further arrays would
/// soon meet `MaxJobCount`, so task `t` takes the shards `t`, `t + MOST_TASKS` and so on.
const MOST_TASKS: usize = 1000;
/// `sbatch --parsable` prints `ID` or `ID;CLUSTER`, and an ID means nothing on another cluster.
const FIND_CLUSTER: &str = "case $array in *\\;*) cluster=${array#*;} ;; *) cluster= ;; esac\n";
/// These follow the user's options, so that the one cluster overrides a list of them.
const AFTER_ARRAY: &str = " ${cluster:+\"--clusters=$cluster\"} \
                           --dependency=afterok:\"${array%%;*}\" --kill-on-invalid-dep=yes";

fn check_options(options: &[String]) -> Result<()> {
    for option in options {
        let names =
            |&&(name, shortest, letter, _): &&(&str, usize, Option<char>, &str)| match option
                .strip_prefix("--")
            {
                Some(long) => long
                    .split('=')
                    .next()
                    .is_some_and(|given| given.len() >= shortest && name.starts_with(given)),
                None => option.strip_prefix('-').zip(letter).is_some_and(|(letters, letter)| {
                    letters
                        .trim_start_matches(|other| other != letter && SWITCHES.contains(other))
                        .starts_with(letter)
                }),
            };
        if let Some(reserved) = RESERVED.iter().find(names) {
            return Err(Error::input(format!(
                "haps submit makes the jobs itself, so `{option}` cannot be passed on"
            ))
            .help(reserved.3));
        }
    }
    Ok(())
}

/// One word for a POSIX shell, whatever it holds.
fn quote(word: &str) -> Result<String> {
    if word.contains(['\n', '\r']) {
        return Err(Error::input(format!(
            "`{word}` has a line break, and cannot go into a job script"
        ))
        .help("rename it, or put the value in the pipeline file"));
    }
    let plain = !word.is_empty()
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=./,:".contains(c));
    Ok(if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) })
}

fn text_of(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| {
        Error::input(format!("{} is not UTF-8, and cannot go into a job script", path.display()))
    })
}

fn quote_all<'a>(words: impl IntoIterator<Item = &'a String>) -> Result<String> {
    words.into_iter().map(|word| Ok(format!(" {}", quote(word)?))).collect()
}

/// Sorted indices in Slurm's notation, such as `0-3,7`.
fn ranges(indices: &[usize]) -> String {
    let range = |run: &[usize]| {
        if run.len() == 1 {
            run[0].to_string()
        } else {
            format!("{}-{}", run[0], run[run.len() - 1])
        }
    };
    indices.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

/// Writes the scripts of the two jobs. Every field is quoted for the shell.
struct Jobs {
    folder: String,
    /// `haps run`, with the options that both jobs have.
    run: String,
    pipeline: String,
}

impl Jobs {
    fn new(arguments: &Submit, launcher: &Launcher, threads: Option<u16>) -> Result<Self> {
        let (study, here) = (&arguments.study, Path::new("."));
        let folder = std::env::current_dir().doing("find", here)?;
        let mut run = Vec::new();
        for word in launcher.words()? {
            run.push(text_of(Path::new(&word))?.to_owned());
        }
        run.extend(["run".to_owned(), format!("--cache={}", text_of(&arguments.cache)?)]);
        run.extend(study.set.iter().map(|pair| format!("--set={pair}")));
        run.extend(study.sweep.iter().map(|list| format!("--sweep={list}")));
        run.extend(arguments.output.keep.iter().map(|keep| format!("--keep={keep}")));
        run.extend(threads.map(|threads| format!("--threads={threads}")));
        Ok(Self {
            folder: quote(text_of(&folder)?)?,
            run: quote_all(&run)?,
            pipeline: quote_all(&study.pipeline)?,
        })
    }

    fn array_task(&self, shards: usize) -> String {
        let Self { folder, run, pipeline } = self;
        if shards <= MOST_TASKS {
            return format!(
                "cd {folder} && exec{run} --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --{pipeline}"
            );
        }
        format!(
            "cd {folder} || exit\n\
             shard=$SLURM_ARRAY_TASK_ID\n\
             while [ \"$shard\" -lt {shards} ]; do\n\
             \x20  {run} --shard \"$shard/{shards}\" --{pipeline} || exit\n\
             \x20   shard=$((shard + {MOST_TASKS}))\n\
             done"
        )
    }

    fn gathering(&self, output: &Output) -> Result<String> {
        let Self { folder, run, pipeline } = self;
        let mut own = Vec::new();
        if let Some(out) = &output.out {
            own.push(format!("--out={}", text_of(out)?));
        }
        own.extend(output.no_plot.then(|| "--no-plot".to_owned()));
        own.extend(output.geojson.then(|| "--geojson".to_owned()));
        Ok(format!("cd {folder} && exec{run}{} --{pipeline}", quote_all(&own)?))
    }
}

/// A shell function that submits `job`.
fn submitter(name: &str, options: &str, job: &str) -> String {
    format!("{name}() {{\nsbatch {options} <<'{END}'\n#!/bin/sh\n{job}\n{END}\n}}\n")
}

fn script(
    arguments: &Submit,
    launcher: &Launcher,
    threads: Option<u16>,
    missing: &[usize],
) -> Result<String> {
    let jobs = Jobs::new(arguments, launcher, threads)?;
    let (shards, given) = (arguments.shards as usize, quote_all(&arguments.sbatch)?);
    let mut script = "#!/bin/sh\nset -eu\nunset SBATCH_ARRAY_INX\n".to_owned();
    let (mut after, mut otherwise) = ("", "");
    if !missing.is_empty() {
        let tasks: BTreeSet<usize> = missing.iter().map(|shard| shard % MOST_TASKS).collect();
        let throttle = arguments.throttle.map_or(String::new(), |most| format!("%{most}"));
        let tasks = ranges(&Vec::from_iter(tasks)) + &throttle;
        let options = format!("--job-name=haps{given} --parsable --array={tasks}");
        script += &submitter("shards", &options, &jobs.array_task(shards));
        script += &format!(
            "array=$(shards)\n{GUARD}echo \"submitted job array $array, for {} of {shards} shards\"\n",
            missing.len()
        );
        script += FIND_CLUSTER;
        (after, otherwise) = (AFTER_ARRAY, TAKE_BACK);
    }
    let options = format!("--job-name=haps-gather{given} --parsable{after}");
    script += &submitter("gather", &options, &jobs.gathering(&arguments.output)?);
    Ok(format!(
        "{script}job=$(gather){otherwise}\necho \"submitted job $job, which gathers the results\"\n"
    ))
}

/// The shards, of `count`, that have something to compute.
fn missing_shards(job: &Job, cache: &Cache, count: usize, console: &Console) -> Result<Vec<usize>> {
    console.expect(&job.pipeline.name, &[]);
    let progress = console.begin("planning", count);
    let mut missing = Vec::new();
    for index in 0..count {
        let plan = job.plan(cache, Some(Shard { index, count }))?;
        if plan.steps().any(|step| step.reason.is_some()) {
            missing.push(index);
        }
        if let Some(advance) = &progress {
            advance(1.0);
        }
    }
    Ok(missing)
}

/// Submits the two jobs, or prints their script. Each job uses `threads` threads.
pub fn submit(
    arguments: &Submit,
    launcher: &Launcher,
    threads: Option<u16>,
    console: &Console,
) -> Result<()> {
    check_options(&arguments.sbatch)?;
    let job = Job::for_cluster(arguments.study.open()?, arguments.output.keep())?;
    let (job, extras) = prepare(job, &arguments.output, console)?;
    if !arguments.dry_run {
        job.check_folder(&output_folder(&arguments.output.out, &job.pipeline.name), extras)?;
    }
    let count = arguments.shards as usize;
    let missing = missing_shards(&job, &Cache::at(&arguments.cache), count, console)?;
    if missing.last().is_some_and(|&shard| shard >= MOST_TASKS) {
        console.say(&format!(
            "note: an array has at most {MOST_TASKS} tasks, so each runs up to {} shards in turn; \
             allow for that in --time",
            count.div_ceil(MOST_TASKS)
        ));
    }
    let script = script(arguments, launcher, threads, &missing)?;
    if arguments.dry_run {
        return console.print(&script);
    }
    let shell = Command::new("/bin/sh")
        .args(["-c", &script])
        .stdin(Stdio::null())
        .stderr(Stdio::inherit())
        .output();
    let finished = shell.doing("run", Path::new("/bin/sh"))?;
    console.print(&String::from_utf8_lossy(&finished.stdout))?;
    match finished.status.code() {
        Some(0) => Ok(()),
        Some(127) => Err(Error::system("sbatch was not found")
            .help("run this on a Slurm login node; --dry-run prints the script")),
        _ => Err(Error::system("sbatch refused the job")
            .help("its own message is above; --dry-run prints the script")),
    }
}
