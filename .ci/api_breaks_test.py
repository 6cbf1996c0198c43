"""Checks that api_breaks.py tells a break from a compatible change."""

import unittest
from pathlib import Path

from api_breaks import find_breaks

OLD = """\
ub/enum.Closed
    pub enum Closed { A, B(i32), }
ub/enum.Open
    #[non_exhaustive]pub enum Open { A, #[non_exhaustive] B { n: i32, }, }
ub/fn.open
    pub fn open<T: Read + ?Sized>(source: &T) -> Result<Store>
ub/prelude/attr.on
ub/struct.Point
    pub struct Point { pub x: i32, }
ub/struct.Settings
    #[non_exhaustive]pub struct Settings { pub size: u32, }
    impl Clone for Settings
ub/struct.Store
    pub struct Store<'tx, E>(/* private fields */);
    impl<E> Store<'_, E>
    pub const fn len(&self) -> usize
    pub fn run( &mut self, name: &str, then: impl Fn(u8) -> E, ) -> Self
    impl<'tx, E: Entity> Store<'tx, E>
    pub fn insert(&self, row: E) -> Id<E>
    impl<E> Iterator for Store<'_, E>
    type Item = E
    Send + Sync
ub/trait.Column
    pub trait Column: Clone + Sealed { const NAME: &'static str; }
ub/trait.Hook
    pub trait Hook: Send { // Required method fn call(&self, n: u8); // Provided method fn end(&self) { ... } }
ub: pub use serde;
ub/prelude: pub use crate::Store;
"""

INSERT = "    pub fn insert(&self, row: E) -> Id<E>\n"
LEN = "    pub const fn len(&self) -> usize\n"
PRELUDE = "ub/prelude: pub use crate::Store;\n"

# Each case has replacements in OLD. A break ends with a text that its report must have.
BREAKS = {
    "a removed item": [("ub/struct.Point\n    pub struct Point { pub x: i32, }\n", ""), "Point"],
    "a removed method": [(INSERT, ""), "insert"],
    "a removed impl": [("    impl Clone for Settings\n", ""), "Clone"],
    "a removed field": [("pub size: u32,", "/* private fields */"), "size"],
    "a removed variant": [("Open { A,", "Open {"), "Open::A"],
    "a removed re-export": [("ub: pub use serde;\n", ""), "serde"],
    "a re-export of something else": [("use serde;", "use other as serde;"), "serde"],
    "a changed parameter": [("name: &str", "name: String"), "run"],
    "a changed receiver": [("insert(&self", "insert(&mut self"), "insert"],
    "a changed result": [("-> usize", "-> u64"), "len"],
    "a changed associated type": [("Item = E", "Item = u8"), "Item"],
    "a lost const": [("const fn len", "fn len"), "len"],
    "a tighter bound on a function": [("T: Read", "T: Read + Send"), "stricter"],
    "a lost ?Sized": [(" + ?Sized", ""), "open"],
    "a new where clause": [("-> Id<E>", "-> Id<E> where E: Send,"), "stricter"],
    "a tighter bound on an impl": [("impl<E> Iterator", "impl<E: Send> Iterator"), "stricter"],
    "a method under a stricter header": [(LEN, ""), (INSERT, INSERT + LEN), "stricter"],
    "a method under other generics": [(LEN, ""), (INSERT, INSERT + "    impl Store<'_, Any>\n" + LEN), "len"],
    "a new variant of an exhaustive enum": [("B(i32),", "B(i32), C,"), "exhaustive"],
    "a new field of an exhaustive struct": [("pub x: i32,", "pub x: i32, pub y: i32,"), "exhaustive"],
    "a first private field": [("pub x: i32,", "pub x: i32, /* private fields */"), "exhaustive"],
    "a new non_exhaustive": [("pub enum Closed", "#[non_exhaustive]pub enum Closed"), "exhaustive"],
    "a lost Send": [("Send + Sync", "Sync"), "Send"],
    "a new required method": [("n: u8);", "n: u8); fn more(&self);"), "more"],
    "a lost default": [("end(&self) { ... }", "end(&self);"), "end"],
    "a new seal": [("Hook: Send", "Hook: Send + Sealed"), "Sealed"],
    "a lost supertrait": [("Clone + Sealed", "Sealed"), "Clone"],
    "a new re-export in the prelude": [(PRELUDE, PRELUDE + "ub/prelude: pub use crate::Point;\n"), "Point"],
    "a new page in the prelude": [("attr.on\n", "attr.on\nub/prelude/attr.off\n"), "off"],
    "a glob in the prelude": [(PRELUDE, PRELUDE + "ub/prelude: pub use crate::*;\n"), "Point"],
    "a move without a re-export": [("ub/struct.Point", "ub/geo/struct.Point"), "Point"],
    "a change behind a re-export": [
        ("ub/struct.Point", "ub: pub use geo::Point;\nub/geo/struct.Point"),
        ("x: i32", "x: i64"),
        "x : i32",
    ],
}

COMPATIBLE = {
    "a new item": [("ub/fn.open", "ub/fn.close\n    pub fn close()\nub/fn.open")],
    "a new method and impl": [(INSERT, INSERT + "    pub fn more(&self)\n    impl<E> Debug for Store<'_, E>\n")],
    "a new field of a non_exhaustive struct": [("pub size: u32,", "pub more: u8, pub size: u32, /* private fields */")],
    "a new variant of a non_exhaustive enum": [("Open { A,", "Open { A, C(u8),")],
    "a new field of a non_exhaustive variant": [("n: i32,", "n: i32, m: i32,")],
    "other private fields": [("(/* private fields */);", " { /* private fields */ }")],
    "a new method with a default": [("{ ... }", "{ ... } fn more<T>(&self) where T: Send, { ... }")],
    "a new default": [("n: u8);", "n: u8) { ... }")],
    "a new required member of a sealed trait": [("'static str;", "'static str; fn more();")],
    "a dropped seal": [("Clone + Sealed", "Clone")],
    "a method in another block": [(LEN, ""), (INSERT, INSERT + "    impl<'a, E> Store<'a, E>\n" + LEN)],
    "a method under a looser header": [(INSERT, ""), (LEN, INSERT + LEN)],
    "a bound in a where clause": [("'tx, E: Entity> Store<'tx, E>", "'tx, E> Store<'tx, E> where E: Entity,")],
    "renamed parameters": [("name: &str", "method: &str"), ("n: u8", "count: u8")],
    "renamed generics": [("<T: Read + ?Sized>(source: &T)", "<R: Read + ?Sized>(source: &R)")],
    "a move behind a re-export": [("ub/struct.Store", "ub: pub use self::data::Store;\nub/data/struct.Store")],
    "a move behind a glob": [("ub/struct.Point", "ub: pub use geo::*;\nub/geo/struct.Point")],
    "a move to another crate": [("ub/struct.Point", "ub: pub use ub_geo::Point;\nub_geo/struct.Point")],
    "another path in the prelude": [
        ("ub/struct.Store", "ub: pub use data::Store;\nub/data/struct.Store"),
        ("crate::Store", "crate::data::Store"),
    ],
}


class Comparison(unittest.TestCase):
    def breaks_after(self, replacements):
        new = OLD
        for before, after in replacements:
            self.assertIn(before, new)
            new = new.replace(before, after, 1)
        return find_breaks(OLD.splitlines(), new.splitlines())

    def test_a_break_is_reported(self):
        for name, (*replacements, text) in BREAKS.items():
            with self.subTest(name):
                self.assertIn(text, "\n".join(self.breaks_after(replacements)))

    def test_a_compatible_change_passes(self):
        for name, replacements in COMPATIBLE.items():
            with self.subTest(name):
                self.assertEqual(self.breaks_after(replacements), [])

    def test_the_release_does_not_break_itself(self):
        released = (Path(__file__).parent / "released-api.txt").read_text().splitlines()
        self.assertEqual(find_breaks(released, released), [])


if __name__ == "__main__":
    unittest.main()
