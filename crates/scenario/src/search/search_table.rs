//! The `[optimize]` table, read into a checked [`Search`].

use haps_source::{Error, Place, Result, Text, did_you_mean};
use toml::de::{DeTable, DeValue};

use crate::Key;
use crate::keys::key::Kind;
use crate::read::document::{Node, to_json};
use crate::search::request::{Column, Domain, Requirement, Search, Varied};

pub(crate) const PROFILE: &str = "array.profile_m";
pub(crate) const POSITIONS: &str = "platform.positions_km";
pub(crate) const EVALUATIONS: Kind = Kind::Integer(1, 1_000_000);
pub(crate) const DEFAULT_EVALUATIONS: usize = 300;
pub(crate) const RADIUS_M: Kind = Kind::Number(0.01, 1000.0);
pub(crate) const DEPTH_M: Kind = Kind::Number(0.0, 1000.0);
const NAMES: [&str; 5] = ["maximize", "minimize", "evaluations", "require", "vary"];

/// The kind of each end of a range of `key`, if a search can vary it as a number.
pub(crate) fn end_kind(key: &Key) -> Option<Kind> {
    match key.kind {
        _ if key.is_shared() || key.name == "seed" => None,
        Kind::Number(low, high) | Kind::NumberPerBeam(low, high) => Some(Kind::Number(low, high)),
        Kind::Integer(low, high) | Kind::IntegerPerBeam(low, high) => {
            Some(Kind::Integer(low, high))
        }
        Kind::Points(bound) if key.name == POSITIONS => Some(Kind::Number(-bound, bound)),
        _ => None,
    }
}

struct Reader<'a>(&'a Text);

pub(crate) fn read(text: &Text, node: &Node) -> Result<Search> {
    let reader = Reader(text);
    let (mut goal, mut evaluations) = (None, DEFAULT_EVALUATIONS);
    let (mut require, mut vary) = (Vec::new(), Vec::new());
    for (name, node) in reader.table(node, "optimize", "write [optimize] above its settings")? {
        match name.get_ref().to_lowercase().as_str() {
            "maximize" | "minimize" if goal.is_some() => {
                let error = Error::input("[optimize] has two objectives").at(reader.place(node));
                return Err(error.help("keep one, and give the other a range in `require`"));
            }
            word @ ("maximize" | "minimize") => {
                goal = Some((reader.objective(node)?, word == "maximize"));
            }
            "evaluations" => {
                evaluations = reader.number("evaluations", EVALUATIONS, node)? as usize;
            }
            "require" => require.extend(reader.requirements(node)?),
            "vary" => {
                let table = reader.table(node, "vary", "write vary.\"KEY\" = [low, high]")?;
                reader.collect_varied(table, "", &mut vary)?;
            }
            other => {
                let near = did_you_mean(other, NAMES);
                return Err(Error::input(format!("[optimize] has no setting `{other}`"))
                    .at(text.place(name.span().start))
                    .help(format!("{near}it takes {}", NAMES.join(", "))));
            }
        }
    }
    let lacks = |what: &str| Error::input(format!("[optimize] has {what}")).at(reader.place(node));
    let Some((objective, maximizes)) = goal else {
        return Err(lacks("no objective").help("add maximize = \"sum_rate_gbps\", or minimize"));
    };
    if vary.is_empty() {
        return Err(lacks("nothing to vary").help("add vary.\"platform.altitude_km\" = [18, 24]"));
    }
    Ok(Search { objective, maximizes, evaluations, require, vary })
}

/// A number, which may be infinite.
fn bound(node: &Node) -> Option<f64> {
    match node.get_ref() {
        DeValue::Float(float) => float.as_str().parse().ok().filter(|x: &f64| !x.is_nan()),
        other => to_json(other).as_f64(),
    }
}

fn ends<'a, 'b>(node: &'a Node<'b>) -> Option<[&'a Node<'b>; 2]> {
    match &node.get_ref().as_array()?[..] {
        [low, high] => Some([low, high]),
        _ => None,
    }
}

impl Reader<'_> {
    fn place(&self, node: &Node) -> Place {
        self.0.place(node.span().start)
    }

    fn wrong_form(&self, node: &Node, name: &str, cure: &str) -> Error {
        Error::input(format!("`{name}` has the wrong form")).at(self.place(node)).help(cure)
    }

    fn table<'a, 'b>(&self, node: &'a Node<'b>, name: &str, cure: &str) -> Result<&'a DeTable<'b>> {
        node.get_ref().as_table().ok_or_else(|| self.wrong_form(node, name, cure))
    }

    fn number(&self, name: &str, kind: Kind, node: &Node) -> Result<f64> {
        let given = to_json(node.get_ref());
        kind.admit(&given).and_then(|value| value.as_f64()).ok_or_else(|| {
            Error::input(format!("{name} cannot be `{}`", crate::show_value(&given)))
                .at(self.place(node))
                .help(format!("give {}", kind.describe()))
        })
    }

    fn objective(&self, node: &Node) -> Result<Column> {
        let Some(name) = node.get_ref().as_str() else {
            let error = Error::input("the objective is not a column's name").at(self.place(node));
            return Err(error.help("name one column of the summary, such as \"sum_rate_gbps\""));
        };
        Ok(Column { name: name.trim().to_lowercase(), place: self.place(node) })
    }

    fn requirements(&self, node: &Node) -> Result<Vec<Requirement>> {
        let cure = "write require = { se_min = [low, high] }, with low at most high; inf or -inf \
                    leaves an end open";
        let mut all = Vec::new();
        for (name, range) in self.table(node, "require", cure)? {
            let name = name.get_ref().to_lowercase();
            match ends(range).map(|ends| ends.map(bound)) {
                Some([Some(low), Some(high)])
                    if low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY =>
                {
                    let column = Column { name, place: self.place(range) };
                    all.push(Requirement { column, low, high });
                }
                _ => return Err(self.wrong_form(range, &name, cure)),
            }
        }
        Ok(all)
    }

    /// A key's name may be in quotes, or dotted into sections.
    fn collect_varied(&self, table: &DeTable, prefix: &str, into: &mut Vec<Varied>) -> Result<()> {
        for (field, node) in table {
            let name = format!("{prefix}{}", field.get_ref());
            let place = self.place(node);
            let key = match (Key::find(&name), node.get_ref()) {
                (Ok(key), _) => key,
                (Err(_), DeValue::Table(section)) if !name.contains('.') && !section.is_empty() => {
                    self.collect_varied(section, &format!("{name}."), into)?;
                    continue;
                }
                (Err(error), _) => return Err(error.at(self.0.place(field.span().start))),
            };
            if into.iter().any(|varied| varied.key.name == key.name) {
                let twice = Error::input(format!("{} is varied twice", key.name));
                return Err(twice.at(place).help("remove one of them"));
            }
            let domain =
                if key.name == PROFILE { self.cylinder(node)? } else { self.range(key, node)? };
            into.push(Varied { key, domain, place });
        }
        Ok(())
    }

    fn range(&self, key: &Key, node: &Node) -> Result<Domain> {
        let Some(kind) = end_kind(key) else {
            return Err(Error::input(format!("a search cannot vary {}", key.name))
                .at(self.place(node))
                .help(format!(
                    "vary {PROFILE}, {POSITIONS}, or a numeric key of the model other than seed"
                )));
        };
        let cure = format!("write vary.\"{}\" = [low, high], with low below high", key.name);
        let [low, high] = ends(node).ok_or_else(|| self.wrong_form(node, key.name, &cure))?;
        let (low, high) = (self.number(key.name, kind, low)?, self.number(key.name, kind, high)?);
        match kind {
            _ if low >= high => Err(self.wrong_form(node, key.name, &cure)),
            _ if key.name == POSITIONS => {
                Ok(Domain::Positions { low_km: low, high_km: high, platforms: 1 })
            }
            Kind::Integer(..) => Ok(Domain::Whole { low, high }),
            _ => Ok(Domain::Number { low, high }),
        }
    }

    fn cylinder(&self, node: &Node) -> Result<Domain> {
        let cure = format!("write vary.\"{PROFILE}\" = {{ radius_m = 3, depth_m = 3 }}");
        let table = self.table(node, PROFILE, &cure)?;
        let size = |wanted: &str, kind| match table
            .iter()
            .find(|(name, _)| name.get_ref().eq_ignore_ascii_case(wanted))
        {
            Some((_, size)) if table.len() == 2 => self.number(wanted, kind, size),
            _ => Err(self.wrong_form(node, PROFILE, &cure)),
        };
        let radius_m = size("radius_m", RADIUS_M)?;
        Ok(Domain::Profile { radius_m, depth_m: size("depth_m", DEPTH_M)? })
    }
}
