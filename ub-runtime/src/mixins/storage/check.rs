//! Checks the values of a write against the metadata, and knows the defaults.

use crate::schema::Values;
use crate::schema::values::default_of;
use crate::schema::{AttrId, EntityInfo};
use crate::value::coerce;
use crate::{Call, Error, Result, Value};
use ub_meta::DataType;

/// Checks that each value fits its attribute, and gives it the precision of the column.
pub(crate) fn check_values(ctx: &mut Call<'_>) -> Result<()> {
    let (info, domain) = (ctx.info(), &ctx.tx.schema().domain);
    let mut has_twins = false;
    for entry in ctx.state.values.iter_mut() {
        let meta = info.meta(entry.attr);
        let refuse = |problem| info.blame(entry.attr, Error::value(problem));
        entry.lang.as_deref().map_or(Ok(()), |lang| info.check_lang(entry.attr, lang))?;
        coerce::fit(&mut entry.value, meta).map_err(refuse)?;
        if let (DataType::Enum, Value::Text(code)) = (meta.data_type, &entry.value)
            && let Some(codes) =
                meta.enum_group.as_ref().and_then(|group| domain.enum_groups.get(group))
            && !codes.contains(code)
        {
            return Err(refuse(format!("the code must be one of {}", codes.join(", "))));
        }
        has_twins |= info.info(entry.attr).column_owner != entry.attr;
    }
    let values = &ctx.state.values;
    for entry in values.iter().filter(|_| has_twins) {
        let column = |attr| info.info(attr).column_owner;
        if let Some(twin) = values.iter().find(|other| {
            column(other.attr) == column(entry.attr)
                && other.lang == entry.lang
                && other.value != entry.value
        }) {
            let problem = format!(
                "it shares a column with `{}`, which is given another value",
                info.meta(twin.attr).name
            );
            return Err(info.blame(entry.attr, Error::value(problem)));
        }
    }
    Ok(())
}

pub(in crate::mixins) fn check_required(entity: &EntityInfo, values: &Values) -> Result<()> {
    // Where no two values share a column, counting them is enough.
    let given = || values.iter().filter(|entry| entity.info(entry.attr).is_required).count();
    if entity.has_plain_columns && given() == entity.required.len() {
        return Ok(());
    }
    let is_given =
        |attr: AttrId| values.iter().any(|entry| entity.info(entry.attr).column_owner == attr);
    match entity.required.iter().find(|&&attr| !is_given(attr)) {
        Some(&attr) => Err(entity.blame(attr, Error::value("a value is required"))),
        None => Ok(()),
    }
}

pub(in crate::mixins) fn fill_defaults(ctx: &mut Call<'_>) {
    let info = ctx.info();
    for attr in 0..info.attrs.len() as AttrId {
        let default = default_of(info, attr);
        if !default.is_null() && !ctx.state.values.has(attr) {
            ctx.state.values.set(attr, default);
        }
    }
}
