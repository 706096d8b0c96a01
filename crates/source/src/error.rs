//! The one error type, and how it is printed.

use std::fmt;
use std::io;
use std::path::Path;

use crate::printable;

/// A value, or the [`Error`] that says why there is none.
pub type Result<T> = std::result::Result<T, Error>;

/// Where in the user's input something stands.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    /// A file, or a command-line argument.
    pub origin: String,
    /// The line's number, counted from 1.
    pub line: Option<usize>,
    /// The position in the line, in characters, counted from 1.
    pub column: Option<usize>,
    /// The text of the line.
    pub excerpt: Option<String>,
}

impl Place {
    /// A place with no line: a whole file, or an argument.
    pub fn named(origin: impl fmt::Display) -> Self {
        Self { origin: origin.to_string(), ..Self::default() }
    }
}

/// What went wrong, for a caller that treats failures differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A key, a value, or a combination of them.
    Setting,
    /// A file that a setting names.
    InputFile,
    /// A table that the caller supplied, or that a stage lacks.
    Table,
    /// A request that the memory or the disk cannot hold.
    TooLarge,
    /// The file system.
    Storage,
    /// A numerical method that found no answer.
    Solver,
    /// A function of the caller's failed, or gave what does not fit.
    Callback,
    /// The caller asked for the run to stop.
    Cancelled,
    /// Any other failure.
    Other,
}

#[derive(Clone, Debug)]
struct Details {
    kind: Option<ErrorKind>,
    user_must_fix: bool,
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

/// A failure, with its cause and, where known, its place and its cure.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

impl Error {
    /// Input that the user must fix.
    pub fn input(message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind: None,
            user_must_fix: true,
            message,
            place: None,
            help: None,
        }))
    }

    /// Any other failure: the disk, a solver, another program.
    pub fn system(message: impl Into<String>) -> Self {
        let mut error = Self::input(message);
        error.0.user_must_fix = false;
        error
    }

    /// Sets the error's kind, unless it already has one.
    pub fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind.get_or_insert(kind);
        self
    }

    /// The error's kind. An error in the input that was given no kind counts as one of a
    /// [setting](ErrorKind::Setting).
    pub fn kind(&self) -> ErrorKind {
        let usual = if self.0.user_must_fix { ErrorKind::Setting } else { ErrorKind::Other };
        self.0.kind.unwrap_or(usual)
    }

    /// The cause alone, without the place and the cure.
    pub fn cause(&self) -> &str {
        &self.0.message
    }

    /// Names the place, unless a closer one is already named.
    pub fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    /// Names the cure, unless one is already named.
    pub fn help(mut self, cure: impl Into<String>) -> Self {
        self.0.help.get_or_insert(cure.into());
        self
    }

    /// What the user can do about the error, if that is known.
    pub fn cure(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// This error with its cause, its place and its cure each put through `reword`, for a command whose options
    /// stand for keys.
    #[doc(hidden)]
    pub fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        let Details { message, place, help, .. } = &mut *self.0;
        for text in [Some(message), place.as_mut().map(|at| &mut at.origin), help.as_mut()]
            .into_iter()
            .flatten()
        {
            *text = reword(text);
        }
        self
    }

    /// The program's exit code: 2 for input that the user must fix, and 1 otherwise.
    pub fn exit_code(&self) -> u8 {
        if self.0.user_must_fix { 2 } else { 1 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, place, help, .. } = &*self.0;
        write!(f, "{}", printable(message, 1000))?;
        let number = place.as_ref().and_then(|place| place.line);
        let number = number.map_or(" ".to_owned(), |line| line.to_string());
        let margin = " ".repeat(number.len());
        if let Some(place) = place {
            write!(f, "\n{margin} ┌─ {}", printable(&place.origin, 400))?;
            for part in [place.line, place.column].into_iter().flatten() {
                write!(f, ":{part}")?;
            }
            if let Some(excerpt) = &place.excerpt {
                write!(f, "\n{number} │ {}", printable(excerpt, 200))?;
            }
        }
        match help {
            Some(help) => write!(f, "\n{margin} = {}", printable(help, 1000)),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// Says what was being done when the file system failed.
pub trait IoContext<T> {
    /// Gives `cannot {action} {path}: {cause}`.
    fn doing(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &str, path: &Path) -> Result<T> {
        use io::ErrorKind::*;
        self.map_err(|cause| {
            let message = format!("cannot {action} {}: {cause}", path.display());
            match cause.kind() {
                StorageFull | QuotaExceeded | FileTooLarge => Error::system(message)
                    .help("free some space (haps cache prune), or use --keep results"),
                PermissionDenied | ReadOnlyFilesystem => {
                    Error::system(message).help("choose a folder that you may write to")
                }
                NotADirectory | AlreadyExists => {
                    Error::input(message).help("a file stands where a folder is needed")
                }
                _ => Error::system(message),
            }
            .of_kind(ErrorKind::Storage)
        })
    }
}
