//! Reads a [`Datum`] in one pass. The derived reader buffers each, and builds an error for every variant that it is not.

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::Datum;

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "camelCase")]
enum Tag {
    Undefined,
    Number,
    Symbol,
    Object,
    Sealed,
    Unknown,
    Array,
    Fields,
    RegExp,
    Input,
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Datum;

    fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("a primitive, or an object with one tag")
    }

    fn visit_unit<E>(self) -> Result<Datum, E> {
        Ok(Datum::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Datum, E> {
        Ok(Datum::Bool(truth))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Datum, E> {
        Ok(Datum::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Datum, E> {
        Ok(Datum::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Datum, E> {
        Ok(Datum::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Datum, E> {
        Ok(Datum::Text(text.to_owned()))
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Datum, M::Error> {
        match map.next_key()?.ok_or_else(|| M::Error::invalid_length(0, &self))? {
            Tag::Undefined => map.next_value().map(Datum::Undefined),
            Tag::Number => map.next_value().map(Datum::OddNumber),
            Tag::Symbol => map.next_value().map(Datum::Symbol),
            Tag::Object => map.next_value().map(Datum::Object),
            Tag::Sealed => map.next_value().map(Datum::Sealed),
            Tag::Unknown => map.next_value().map(Datum::Unknown),
            Tag::Array => map.next_value().map(|(items, fields)| Datum::Array(items, fields)),
            Tag::Fields => map.next_value().map(Datum::Fields),
            Tag::RegExp => map.next_value().map(|(source, flags)| Datum::RegExp(source, flags)),
            Tag::Input => map.next_value().map(Datum::Input),
        }
    }
}

impl<'de> Deserialize<'de> for Datum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader)
    }
}
