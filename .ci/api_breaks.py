"""Finds what a listing of the public API breaks of an earlier one. `public-api` writes the listings.

Each item is read into promises and demands. A promise is something that a user may rely on: a
method, a field, an impl, the completeness of an enum. Every earlier promise must still be made, under
the same bounds or fewer. A demand is something that a user's impl of a trait must supply, and no
demand may be added. Names of parameters, and the order and grouping of members, are part of neither.

A listing names types without their paths, and has no hidden items, no impls on other crates' types
and no bounds of Send and Sync. So a change to only those is not found.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import takewhile

OPENERS, CLOSERS = set("<([{"), set(">)]}")
HIDDEN = "__hidden__"


def tokens(text):
    """The words and signs of a line, without rustdoc's comments and without trailing commas."""
    text = re.sub(r"/\* private fields \*/|// some variants omitted", HIDDEN, text)
    text = re.sub(r"// (Required|Provided) methods?", "", text)
    text = re.sub(r",\s*(?=[>)\]}]|$)", "", text)
    return re.findall(r"#\[[^\]]*\]|->|=>|::|\.\.\.|'?\w+|\S", text)


def top_level(words):
    """The positions of the words that no brackets enclose, the outermost brackets included."""
    depth = 0
    for at, word in enumerate(words):
        depth -= word in CLOSERS
        if depth == 0:
            yield at
        depth += word in OPENERS


def cut(words, separator):
    """What stands before and after the first separator outside brackets."""
    at = next((at for at in top_level(words) if words[at] == separator), len(words))
    return words[:at], words[at + 1 :]


def split(words, separator):
    parts = []
    while words:
        part, words = cut(words, separator)
        parts.append(part)
    return parts


def take_group(words, opener):
    """The content of the brackets that `words` begin with, if they do, and what follows them."""
    if words[:1] != [opener]:
        return [], words
    end = next(at for at in top_level(words) if at > 0)
    return words[1:end], words[end + 1 :]


def split_attributes(words):
    """The attributes that `words` begin with, and the rest."""
    attributes = list(takewhile(lambda word: word.startswith("#["), words))
    return attributes, words[len(attributes) :]


class Scope:
    """The generic parameters of a declaration, renamed by position, and the bounds on them."""

    def __init__(self, outer=None):
        self.names = dict(outer.names) if outer else {}
        self.predicates = list(outer.predicates) if outer else []
        self.self_type = outer.self_type if outer else None

    def declare(self, generics, used_in=None):
        """Adds parameters, and gives the part of them that is neither a name nor a bound.

        The order of an impl's parameters means nothing, so they are numbered as `used_in` uses them.
        """
        parameters = [self.parameter(words) for words in split(generics, ",")]
        if used_in is not None:
            parameters.sort(key=lambda own: (used_in + [own[0]]).index(own[0]))
        for name, _ in parameters:
            self.names[name] = f"${len(self.names)}"
        return [word for name, rest in parameters for word in [name, *rest]]

    def parameter(self, words):
        if words[0] == "const":
            return words[1], words[2:]
        bounded, default = cut(words, "=")
        self.predicates.append(bounded)
        return words[0], (["=", *default] if default else [])

    def take_where(self, words):
        """Adds the where clause at the end of `words`, and gives what stands before it."""
        words, clause = cut(words, "where")
        self.predicates += split(clause, ",")
        return words

    def text(self, words):
        if self.self_type:
            words = [own for word in words for own in (self.self_type if word == "Self" else [word])]
        previous = [None, *words]
        return " ".join(word if before == "::" else self.names.get(word, word) for before, word in zip(previous, words))

    def bounds(self):
        cuts = (cut(predicate, ":") for predicate in self.predicates)
        return frozenset(self.text([*left, ":", *bound]) for left, right in cuts for bound in split(right, "+"))


@dataclass
class Item:
    # Each promise has the sets of bounds under which it is made, with the line that makes it.
    promises: dict = field(default_factory=lambda: defaultdict(list))
    demands: dict = field(default_factory=dict)
    is_sealed: bool = False

    def promise(self, key, line, bounds=frozenset()):
        # `?Sized` is the one bound that allows more, so it belongs to the promise itself.
        relaxed = frozenset(bound for bound in bounds if bound.endswith("? Sized"))
        self.promises[key, relaxed].append((bounds - relaxed, line))


def member(words, outer):
    """A function's, constant's or type's signature without its parameters' names, and its bounds."""
    scope = Scope(outer)
    words = scope.take_where(words)
    if "fn" not in words[:5]:
        generics, rest = take_group(words[3:], "<") if words[:2] == ["pub", "type"] else ([], words[3:])
        return scope.text(words[:3] + scope.declare(generics) + rest), scope.bounds()
    name_end = words.index("fn") + 2
    generics, rest = take_group(words[name_end:], "<")
    parameters, result = take_group(rest, "(")
    types = [cut(own, ":")[1] or [word for word in own if word != "mut" or own[0] == "&"] for own in split(parameters, ",")]
    head = [word for word in words[:name_end] if word != "const"] + scope.declare(generics)
    return scope.text(head + ["("] + [word for own in types for word in [*own, ","]] + [")"] + result), scope.bounds()


def read_member(item, words, line, header="", scope=None):
    signature, bounds = member(words, scope)
    item.promise((header, signature), line, bounds)
    if words[1:3] == ["const", "fn"]:
        item.promise((header, signature, "const"), line, bounds)


def read_impl_header(words):
    """An impl header's trait and type as text, and the scope of its members."""
    scope = Scope()
    generics, target = take_group(words[1:], "<")
    target = scope.take_where(target)
    # `Tx<'_>` means the same as `Tx<'a>` with a declared `'a`, so each `'_` gets a name.
    for at, word in enumerate(target):
        if word == "'_":
            target[at] = f"'_{at}"
            generics = [target[at], ",", *generics]
    scope.declare(generics, used_in=target)
    scope.self_type = cut(target, "for")[1] or target
    return scope.text(target), scope


def read_fields(item, owner, words, is_exhaustive, scope):
    """Reads what follows the name of a struct or a variant."""
    is_tuple = words[:1] == ["("]
    fields = split(take_group(words, "(" if is_tuple else "{")[0], ",")
    shown = []
    for position, own in enumerate(fields):
        if own not in ([HIDDEN], ["_"]):
            shown.append(f"{position if is_tuple else ''} {scope.text(own)}")
            item.promise((owner, shown[-1]), f"{owner} has the field {' '.join(own)}")
    if is_exhaustive and len(shown) == len(fields):
        item.promise((owner, tuple(words[:1]), frozenset(shown)), f"{owner} is exhaustive, with just its released fields")


def read_variants(item, name, body, is_exhaustive, scope):
    names = []
    for variant in split(body, ","):
        attributes, words = split_attributes(variant)
        owner = f"{name}::{words[0]}"
        names.append(words[0])
        if words[0] != HIDDEN:
            item.promise((owner, scope.text(cut(words, "=")[1])), f"the variant {owner}")
            read_fields(item, owner, words[1:], "#[non_exhaustive]" not in attributes, scope)
    if is_exhaustive and HIDDEN not in names:
        item.promise(frozenset(names), f"{name} is exhaustive, with just its released variants")


def read_trait(item, supertraits, body, scope):
    for bound in split(supertraits, "+"):
        item.demands[scope.text(bound)] = f"the supertrait {' '.join(bound)}"
        if bound == ["Sealed"]:
            item.is_sealed = True
        else:
            item.promise(scope.text(bound), f"the supertrait {' '.join(bound)}")
    ended = re.sub(r"\{ \.\.\. \}", "= ... ;", " ".join(body)).split()
    for words in split(ended, ";"):
        declaration, default = cut(words, "=")
        if declaration[-1] == ",":
            declaration.pop()
        # Callers rely on a member's bounds not growing, and impls on their not shrinking.
        key = member(declaration, scope)
        item.promise(key, " ".join(declaration))
        if not default:
            item.demands[key] = " ".join(declaration)


def read_type(item, words, line):
    """Reads the declaration of a struct, an enum or a trait."""
    attributes, words = split_attributes(words)
    is_exhaustive = "#[non_exhaustive]" not in attributes
    scope, kind, name = Scope(), words[1], words[2]
    generics, rest = take_group(words[3:], "<")
    parameters = scope.declare(generics)
    head, body = cut(rest, "{")
    braces = ["{", *body] if body else []
    head = scope.take_where(head)
    key = (kind, scope.text(parameters))
    title = line.split(" {")[0]
    if kind == "trait":
        item.promise((key, scope.bounds()), title)
        read_trait(item, head[1:], body[:-1], scope)
        return
    item.promise(key, title, scope.bounds())
    if kind == "enum":
        read_variants(item, name, body[:-1], is_exhaustive, scope)
    else:
        read_fields(item, name, head or braces, is_exhaustive, scope)


def read_item(lines):
    item, header, header_line, scope = Item(), "", "", None
    for line in lines:
        words = tokens(line.removesuffix(";"))
        start = split_attributes(words)[1] or words
        if start[0] in ("Send", "Sync"):
            for name in line.split(" + "):
                item.promise(name, name)
        elif start[0] == "impl":
            (header, scope), header_line = read_impl_header(words), line
            if cut(words, "for")[1]:
                item.promise(header, line, scope.bounds())
        elif header:
            read_member(item, words, f"{line}, in {header_line}", header, scope)
        elif start[0] == "pub" and start[1] in ("struct", "enum", "trait"):
            read_type(item, words, line)
        elif start[0] == "pub":
            read_member(item, words, line)
        elif start[0] == "macro_rules":
            for rule in split(take_group(words[3:], "{")[0], ";"):
                item.promise(re.sub(r"\$ \w+", "$", " ".join(rule)), f"the rule {' '.join(rule)}")
        elif start[0] != "type":
            # A trait's page repeats the associated types of its declaration. All else is kept as it is.
            item.promise(line, line)
    return item


class Listing:
    """The items of a listing by their public paths, which are tuples of names."""

    def __init__(self, lines):
        self.pages = defaultdict(dict)
        self.exports = defaultdict(list)
        self.globs = defaultdict(list)
        for line in lines:
            if line.startswith(" "):
                page.append(line.strip())
            elif export := re.fullmatch(r"(\S+): pub use (\S+?)(?: as (\w+))?;", line):
                module, target = tuple(export[1].split("/")), tuple(export[2].split("::"))
                if target[-1] == "*":
                    self.globs[module].append(target[:-1])
                else:
                    self.exports[(*module, export[3] or target[-1])].append(target)
            else:
                *module, file = line.split("/")
                kind, name = file.split(".")
                page = self.pages[(*module, name.removesuffix("!"))].setdefault(kind, [])
        paths = [*self.pages, *self.exports, *((*module, "*") for module in self.globs)]
        self.known = {path[:end] for path in paths for end in range(1, len(path) + 1)}

    def absolute(self, module, target):
        """The path that a `pub use` in the module refers to."""
        if target[0] == "crate":
            return module[:1] + target[1:]
        if target[0] == "self":
            return module + target[1:]
        if target[0] == "super":
            return self.absolute(module[:-1], ("self",) + target[1:] if target[1] != "super" else target[1:])
        return module + target if module + target[:1] in self.known and len(target) > 1 else target

    def places(self, path, seen=()):
        """The path, and every path that it leads to through re-exports."""
        if path in seen:
            return []
        found = [path]
        for end in range(1, len(path)):
            module, name, rest = path[:end], path[end], path[end + 1 :]
            targets = [self.absolute(module, target) for target in self.exports.get((*module, name), [])]
            sources = [source for source in self.glob_sources(module) if name in self.names_in(source)]
            for target in targets + [(*source, name) for source in sources]:
                found += self.places(target + rest, (*seen, path))
        return found

    def find(self, path):
        """The lines of each kind of item that the path names. The kind `use` leaves the listing."""
        places = self.places(path)
        found = {kind: lines for place in reversed(places) for kind, lines in self.pages.get(place, {}).items()}
        if not found and any(place in self.exports for place in places):
            return {"use": ["::".join(places[-1])]}
        return found

    def glob_sources(self, module):
        return [self.absolute(module, (*glob, "*"))[:-1] for glob in self.globs.get(module, [])]

    def names_in(self, module, seen=()):
        """A module's names. A glob of a module outside the listing counts as one name."""
        names = {path[-1] for path in self.known if path[:-1] == module} - {"*"}
        for source in self.glob_sources(module):
            if source not in seen:
                names |= self.names_in(source, (*seen, module)) or {"::".join(source) + "::*"}
        return names


def with_supertraits(bounds):
    """The bounds, and those that they imply. Whatever is an `Entity` is an `EntityType`."""
    return bounds | {bound + "Type" for bound in bounds if bound.endswith(": Entity")}


def item_breaks(old, new):
    for key, ways in old.promises.items():
        for bounds, line in ways:
            now = new.promises.get(key, [])
            if not now:
                yield f"removed or changed: {line}"
            elif not any(own <= with_supertraits(bounds) for own, _ in now):
                yield f"has stricter bounds: {now[0][1]}"
    if not old.is_sealed:
        yield from (f"an impl now needs: {line}" for key, line in new.demands.items() if key not in old.demands)


def find_breaks(old_lines, new_lines):
    """A line for each way in which the new listing breaks code that was written for the old one."""
    old, new = Listing(old_lines), Listing(new_lines)
    breaks = []
    for path in sorted({*old.pages, *old.exports}):
        name, found = "::".join(path), new.find(path)
        for kind, lines in old.find(path).items():
            if kind not in found:
                breaks.append(f"{name}: the {'re-export' if kind == 'use' else kind} is gone")
            elif kind == "use" and lines != found[kind]:
                breaks.append(f"{name}: it was {lines[0]}, and is now {found[kind][0]}")
            elif kind != "use":
                breaks += [f"{name}: {text}" for text in item_breaks(read_item(lines), read_item(found[kind]))]
    # Users import a prelude with `*`, so a new name in it can clash with a name of their own.
    for prelude in sorted(path for path in old.known if path[-1] == "prelude"):
        added = new.names_in(prelude) - old.names_in(prelude) - {"_"}
        breaks += [f"{'::'.join(prelude)}: the name {name} is new" for name in sorted(added)]
    return breaks
