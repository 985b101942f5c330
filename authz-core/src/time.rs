//! Points in time. Callers supply them: this crate reads no clock.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use toml::value::{Datetime, Offset};

const MICROS: i64 = 1_000_000;
const DAY: i64 = 86_400;

/// A point in time, to the microsecond. As text it is RFC 3339, such as `2027-01-15T00:00:00Z`.
///
/// Values are clamped to the years 0 to 9999, so arithmetic never overflows and every value can be
/// written and read back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(value_type = String, format = DateTime, description = "A point in time."))]
#[serde(try_from = "String", into = "String")]
pub struct Timestamp(i64);

impl Timestamp {
    const MIN: Self = Self(-62_167_219_200 * MICROS);

    /// The last instant of the year 9999.
    pub const MAX: Self = Self(253_402_300_800 * MICROS - 1);

    /// From seconds since 1970.
    pub fn from_unix_seconds(seconds: i64) -> Self {
        Self::from_unix_micros(seconds.saturating_mul(MICROS))
    }

    /// From microseconds since 1970.
    pub fn from_unix_micros(micros: i64) -> Self {
        Self(micros.clamp(Self::MIN.0, Self::MAX.0))
    }

    /// Whole seconds since 1970, rounded down.
    pub fn unix_seconds(self) -> i64 {
        self.0.div_euclid(MICROS)
    }

    /// Microseconds since 1970.
    pub fn unix_micros(self) -> i64 {
        self.0
    }

    pub(crate) fn from_toml(value: &Datetime) -> Option<Self> {
        let (date, time) = (value.date?, value.time?);
        let offset = match value.offset? {
            Offset::Z => 0,
            Offset::Custom { minutes } => i64::from(minutes) * 60,
        };
        let seconds = days_before(date.year.into(), date.month.into()) * DAY
            + (i64::from(date.day) - 1) * DAY
            + i64::from(time.hour) * 3600
            + i64::from(time.minute) * 60
            + i64::from(time.second.unwrap_or(0))
            - offset;
        let fraction = i64::from(time.nanosecond.unwrap_or(0) / 1000);
        Some(Self::from_unix_micros(seconds * MICROS + fraction))
    }
}

/// Days from 1970-01-01 to the first of a month.
fn days_before(year: i64, month: i64) -> i64 {
    // A year that starts in March has its leap day last.
    let (year, month) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    year * 365 + leap_days + (153 * month + 2) / 5 - 719_468
}

fn micros(duration: Duration) -> i64 {
    i64::try_from(duration.as_micros()).unwrap_or(i64::MAX)
}

impl std::ops::Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self::from_unix_micros(self.0.saturating_add(micros(duration)))
    }
}

impl std::ops::Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self::from_unix_micros(self.0.saturating_sub(micros(duration)))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        match time.duration_since(UNIX_EPOCH) {
            Ok(after) => Self(0) + after,
            Err(before) => Self(0) - before.duration(),
        }
    }
}

/// Text that is not an RFC 3339 time with an offset.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0:?} is not a date and time with an offset, such as 2027-01-15T00:00:00Z")]
pub struct InvalidTimestamp(String);

impl FromStr for Timestamp {
    type Err = InvalidTimestamp;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parsed = text.parse().ok().and_then(|value| Self::from_toml(&value));
        parsed.ok_or_else(|| InvalidTimestamp(text.to_owned()))
    }
}

impl TryFrom<String> for Timestamp {
    type Error = InvalidTimestamp;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Timestamp> for String {
    fn from(time: Timestamp) -> Self {
        time.to_string()
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.unix_seconds();
        let (days, clock) = (seconds.div_euclid(DAY), seconds.rem_euclid(DAY));
        // 400 years are 146,097 days; the estimate is at most a year out.
        let estimate = 1970 + (days * 400).div_euclid(146_097);
        let mut years = (estimate - 1..=estimate + 1).rev();
        let year = years
            .find(|&year| days_before(year, 1) <= days)
            .unwrap_or(estimate);
        let month = (1..=12)
            .rev()
            .find(|&month| days_before(year, month) <= days)
            .unwrap_or(1);
        let day = days - days_before(year, month) + 1;
        let (hour, minute, second) = (clock / 3600, clock / 60 % 60, clock % 60);
        write!(
            f,
            "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"
        )?;
        match self.0.rem_euclid(MICROS) {
            0 => f.write_str("Z"),
            fraction => write!(f, ".{fraction:06}Z"),
        }
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
