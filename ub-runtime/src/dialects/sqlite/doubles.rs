//! The SQL functions that round a Double. All its digits count, as the shortest text for it has them.

use crate::value::to_f64;
use diesel::{QueryResult, SqliteConnection};
use rust_decimal::{Decimal, RoundingStrategy};

#[allow(unreachable_pub, dead_code)]
mod declared {
    use diesel::sql_types::{Double, Integer, Nullable};

    #[diesel::declare_sql_function]
    extern "SQL" {
        fn ubrs_round_double(number: Nullable<Double>, places: Integer) -> Nullable<Double>;
        fn ubrs_floor_double(number: Nullable<Double>) -> Nullable<Double>;
        fn ubrs_ceiling_double(number: Nullable<Double>) -> Nullable<Double>;
    }
}

fn round(number: f64, places: u32) -> Option<f64> {
    if number.fract() == 0.0 || !number.is_finite() {
        return Some(number);
    }
    // Only the first digit past the wanted places decides, and a Decimal cannot hold them all.
    let text = number.to_string();
    let end = text.len().min(text.find('.')? + places as usize + 2);
    let exact: Decimal = text[..end].parse().ok()?;
    to_f64(exact.round_dp_with_strategy(places, RoundingStrategy::MidpointAwayFromZero))
}

pub(super) fn register(connection: &mut SqliteConnection) -> QueryResult<()> {
    use declared::*;
    ubrs_round_double_utils::register_impl(connection, |number: Option<f64>, places: i32| {
        round(number?, places.unsigned_abs())
    })?;
    ubrs_floor_double_utils::register_impl(connection, |number: Option<f64>| {
        number.map(f64::floor)
    })?;
    // Adding zero turns a negative zero into zero.
    ubrs_ceiling_double_utils::register_impl(connection, |number: Option<f64>| {
        number.map(|own| own.ceil() + 0.0)
    })
}
