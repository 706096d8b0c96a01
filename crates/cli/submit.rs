//! `haps submit`: a Slurm job array for the shards that the cache lacks, and a job that gathers.
//!
//! What is printed and what is run are one script, so they cannot drift apart.

use std::path::Path;
use std::process::{Command, Stdio};

use haps_pipeline::{Cache, Shard};
use haps_source::{Error, IoContext, Result};

use crate::arguments::Submit;
use crate::console::Console;
use crate::run::prepare;

/// Options that would break the link between the two jobs.
const RESERVED: [&str; 3] = ["--array", "-a", "--wrap"];
/// Ends a job's script. No quoted word holds a line end, so none can pass for it.
const END: &str = "END_OF_JOB";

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

/// `0-3,7`.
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

fn script(arguments: &Submit, threads: Option<u16>, missing: &[usize]) -> Result<String> {
    let (output, here) = (&arguments.output, Path::new("."));
    let (folder, program) = (
        std::env::current_dir().doing("find", here)?,
        std::env::current_exe().doing("find haps from", here)?,
    );
    let mut common = vec![
        text_of(&program)?.to_owned(),
        "run".to_owned(),
        format!("--cache={}", text_of(&arguments.cache)?),
    ];
    common.extend(arguments.study.set.iter().map(|pair| format!("--set={pair}")));
    common.extend(output.keep.iter().map(|keep| format!("--keep={keep}")));
    common.extend(threads.map(|threads| format!("--threads={threads}")));
    let mut gathering: Vec<String> = output
        .out
        .iter()
        .map(|out| Ok(format!("--out={}", text_of(out)?)))
        .collect::<Result<_>>()?;
    gathering.extend(
        [("--no-plot", output.no_plot), ("--geojson", output.geojson)]
            .iter()
            .filter(|flag| flag.1)
            .map(|flag| flag.0.to_owned()),
    );
    let (folder, common, options) =
        (quote(text_of(&folder)?)?, quote_all(&common)?, quote_all(&arguments.sbatch)?);
    let pipeline = quote_all(&arguments.study.pipeline)?;
    let job = |own: &str| {
        format!("<<'{END}'\n#!/bin/sh\ncd {folder} && exec{common}{own} --{pipeline}\n{END}\n")
    };

    let mut script = "#!/bin/sh\nset -eu\n".to_owned();
    let mut after = "";
    if !missing.is_empty() {
        let body = job(&format!(" --shard \"$SLURM_ARRAY_TASK_ID/{}\"", arguments.shards));
        script += &format!(
            "shards() {{\nsbatch --job-name=haps{options} --parsable --array={} {body}}}\n",
            ranges(missing)
        );
        script += &format!(
            "array=$(shards)\necho \"submitted job array $array, for {} of {} shards\"\n",
            missing.len(),
            arguments.shards
        );
        after = " --dependency=afterok:\"${array%%;*}\" --kill-on-invalid-dep=yes";
    }
    script += &format!(
        "gather() {{\nsbatch --job-name=haps-gather{options} --parsable{after} {}}}\n",
        job(&quote_all(&gathering)?)
    );
    Ok(script + "job=$(gather)\necho \"submitted job $job, which gathers the results\"\n")
}

/// `threads` is for each job.
pub fn submit(arguments: &Submit, threads: Option<u16>, console: &Console) -> Result<()> {
    if let Some(option) = arguments
        .sbatch
        .iter()
        .find(|option| RESERVED.contains(&option.split('=').next().unwrap_or_default()))
    {
        return Err(Error::input(format!(
            "haps submit makes the jobs itself, so `{option}` cannot be passed on"
        ))
        .help("use --shards"));
    }
    let (job, _) = prepare(&arguments.study, &arguments.output, console)?;
    let (cache, count) = (Cache::at(&arguments.cache), arguments.shards as usize);
    let mut missing = Vec::new();
    for index in 0..count {
        if job.plan(&cache, Some(Shard { index, count }))?.steps().any(|step| step.reason.is_some())
        {
            missing.push(index);
        }
    }
    let script = script(arguments, threads, &missing)?;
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
