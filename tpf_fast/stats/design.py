"""The columns of a regression, from a formula and what a model knows of its documents.

A formula is Python code, so it only ever comes from the caller. No name or value in the data becomes part of one.
"""

import ast
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option
from tpf_fast.basics.sums import first_places
from tpf_fast.corpus.groups import column_codes, group_index
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.corpus.periods.dates import is_date
from tpf_fast.corpus.periods.named_times import NotATime
from tpf_fast.corpus.periods.rules import period_index
from tpf_fast.stats.clusters import Clusters
from tpf_fast.stats.time_variables import DateScale, PeriodScale, Scale, column_dates, in_years
from tpf_fast.stats.timeline import NO_DATES

MAX_COLUMNS = 300
_PRODUCT = r"\*|<<|(pow|power|square|prod|mul|multiply)\("
_SMALL = 100  # such whole numbers are often categories too, and keep their spelling
_PROBES = 100  # rows
_MODULES = {"np", "contr", "Diff", "Helmert", "Poly", "Sum", "Treatment"}  # the formula library's, and no columns
_EXAMPLE = "party + age + bs(period, df=4)"


@contextmanager
def _explained(formula: str) -> Iterator[None]:
    """The library's errors, and its warning of a value that it would treat as none, as one plain line."""
    errors = require("formulaic.errors", "effects")
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", errors.DataMismatchWarning)
            yield
    except (errors.FormulaicError, errors.DataMismatchWarning, SyntaxError) as error:
        if isinstance(error.__cause__, NotATime):
            raise ValueError(f"the formula {formula!r} does not work: {error.__cause__}") from None
        cause = str(error).partition("\n")[0]
        hint = "a spline is bs(period, df=4)" if re.search(r"name 'n?s' is not", cause) else f"write it as {_EXAMPLE!r}"
        raise ValueError(f"the formula {formula!r} does not work ({cause}); {hint}") from None
    except ValueError as error:
        if not (term := re.search(r"`: `(.*)` contains null values", str(error))):
            raise
        raise ValueError(
            f"the term {term[1]!r} is not a finite number or a category in every document; give it a value for each, "
            "or make the others missing in its column, which leaves them out"
        ) from None


def _centred(formula: str) -> str:
    """The columns of cr() and cc() add up to one, as the intercept does, unless they are constrained."""
    if re.search(r"(^|\+)\s*0\s*(\+|$)|-\s*1\s*(\+|$)", formula):
        return formula
    spline = r"\b(c[rcs]\((?:[^()]|\([^()]*\))*)\)"
    return re.sub(
        spline, lambda call: call[0] if "constraints" in call[0] else f"{call[1]}, constraints='center')", formula
    )


def _parsed(formula: str) -> Any:
    if not isinstance(formula, str):
        raise TypeError(f"the formula must be text, such as {_EXAMPLE!r}, not {formula!r}")
    library = require("formulaic", "effects")
    with _explained(formula):
        parsed = library.Formula(_centred(formula))
    if not isinstance(parsed, library.SimpleFormula) or len(parsed) == 0:
        raise ValueError(f"the topics' shares are the outcome, so the formula is one right-hand side, as {_EXAMPLE!r}")
    return parsed


def _columns_in(factor: Any) -> list[str]:
    """The library's own list leaves out the arguments of functions such as poly()."""
    if factor.eval_method.value != "python":
        return [factor.expr] * (factor.eval_method.value == "lookup")
    quoted = re.compile(r"""`([^`]*)`|\bQ\((["'])(.*?)\2\)""")
    nodes = list(ast.walk(ast.parse(quoted.sub("(0)", factor.expr))))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    plain = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called and node.id not in _MODULES]
    return plain + [match[1] or match[3] for match in quoted.finditer(factor.expr)]


def _multiplied(parsed: Any) -> set[str]:
    """Name the columns whose powers or products the formula takes."""
    return {
        name
        for term in parsed
        for factor in term.factors
        for name in _columns_in(factor)
        if (len(term.factors) > 1 and not _is_category(name, factor.expr)) or re.search(_PRODUCT, factor.expr)
    }


def formula_columns(formula: str) -> list[str]:
    """The names that it uses."""
    parsed = _parsed(formula)
    with _explained(formula):
        return list(dict.fromkeys(name for term in parsed for factor in term.factors for name in _columns_in(factor)))


def _is_category(name: str, formula: str) -> bool:
    return bool(re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", formula))


class _Variable(NamedTuple):
    codes: Array  # [D]; -1 where a value is missing
    values: Array  # in their order
    scale: Scale | None = None


def _own_dates(names: Names) -> _Variable:
    if (dates := names.times()) is None:
        raise ValueError(f"the formula has `date`, but {NO_DATES}")
    days, codes = np.unique(dates.first, return_inverse=True)
    return _Variable(np.where(np.isnat(dates.first), -1, codes), in_years(days), DateScale(dates))


def _variable(names: Names, name: str, formula: str) -> _Variable:
    """A kept column that is called "date" comes before the documents' own dates, unless only those can be read."""
    if name == "period":
        return _Variable(names.period, (scale := PeriodScale(names)).values, scale)
    if name == "date" and name not in map(plain_name, names.metadata or {}):
        return _own_dates(names)
    codes, values = column_codes(names, name, name)
    if _is_category(name, formula):
        return _Variable(codes, values)
    if dates := column_dates(values):
        return _Variable(codes, in_years(dates.first), DateScale(dates))
    is_own = name == "date" and names.dates and values.dtype == object and all(map(looks_dated, values[:100]))
    return _own_dates(names) if is_own else _Variable(codes, values)


class Design:
    """Of the documents that have words, and a value in each of the formula's columns.

    Attributes
    ----------
    rows : those documents
    missing : for each column with gaps, how many documents with words have one
    matrix : [rows, P], whose columns are `names`
    dated : the columns that depend on dates and periods alone
    splines : those that belong to a spline

    With a factor to `absorb`, there is no intercept.
    """

    def __init__(self, names: Names, formula: str, lengths: Array, absorb: Clusters | None = None) -> None:
        self._formula, self._periods, parsed = formula, names.period_labels, _parsed(formula)
        pandas, filled = require("pandas", "effects"), lengths > 0
        variables = {name: _variable(names, name, formula) for name in formula_columns(formula)}
        self._scales = {name: x.scale for name, x in variables.items() if x.scale}
        gaps = {name: filled & (x.codes < 0) for name, x in variables.items()}
        gaps |= {absorb.name: filled & (absorb.codes < 0)} if absorb else {}
        self.missing = {name: int(own.sum()) for name, own in gaps.items() if own.any()}
        self.rows = np.flatnonzero(filled & ~np.any(list(gaps.values()), axis=0))
        if len(self.rows) == 0:
            raise ValueError(f"no document has words and a value in all of {list(variables)}; check those columns")
        self._weights, self._frame = lengths[self.rows], pandas.DataFrame(index=range(len(self.rows)))
        for name, (codes, values, _) in variables.items():
            used, codes = np.unique(codes[self.rows], return_inverse=True)
            is_text = values.dtype == object
            if values.dtype.kind == "i" and name in _multiplied(parsed) and np.abs(values).max() > _SMALL:
                values = values.astype(np.float64)  # whole numbers would wrap round
            self._frame[name] = pandas.Categorical.from_codes(codes, values[used]) if is_text else values[used][codes]
        self._check_terms(parsed)
        with _explained(formula):
            built = parsed.get_model_matrix(**self._data(self._frame), output="sparse", na_action="raise")
        self._spec = built.model_spec
        terms = {j: term for term, columns in self._spec.term_indices.items() for j in columns}
        self._columns = [j for j in sorted(terms) if not (absorb and str(terms[j]) == "1")]
        self.names = [str(self._spec.column_names[j]) for j in self._columns]
        self.matrix = self._checked(built)
        self.dated = [i for i, j in enumerate(self._columns) if self._is_dated(terms[j])]
        self.splines = [i for i, j in enumerate(self._columns) if re.search(r"\b(bs|c[rcs])\(", str(terms[j]))]
        if absorb:
            self._check_within(absorb)

    def _check_within(self, absorb: Clusters) -> None:
        if not self.names:
            raise ValueError(f"the formula has nothing to compare within {absorb.name}; add a term, such as 'party'")
        level = absorb.codes[self.rows]
        differences = self.matrix - self.matrix[first_places(level)[level]]
        if not (varies := abs(differences).sum(axis=0) > 0).all():
            raise ValueError(
                f"the column {self.names[varies.argmin()]!r} never varies within {absorb.name}, which therefore "
                "absorbs it; drop that term from the formula, or absorb a coarser factor"
            )

    @property
    def mean_row(self) -> Array:
        return np.asarray(self._weights @ self.matrix / self._weights.sum())

    def _is_dated(self, term: Any) -> bool:
        used = {name for factor in term.factors for name in _columns_in(factor)}
        return bool(used) and used <= self._scales.keys()

    def _data(self, frame: Any) -> dict[str, Any]:
        """Times stand beside the frame, which would make plain numbers of them."""
        times = {name: scale.comparable(frame[name]) for name, scale in self._scales.items()}
        return {"data": frame.drop(columns=list(times)), "context": times}

    def _levels(self, factor: Any) -> int:
        """Count a factor's categories. Those of an expression are what it gives for the first documents."""
        if factor.eval_method.value == "lookup":
            column = self._frame[factor.expr]
            if column.dtype == "category" and column.nunique() == 1:
                raise ValueError(
                    f"{factor.expr!r} is the same in every document that is used; drop it from the formula"
                )
            return int(column.nunique()) if column.dtype == "category" else 1
        if not factor.expr.startswith("C("):
            return 1
        if plain := [name for name in _columns_in(factor) if _is_category(name, factor.expr)]:
            return int(self._frame[plain[0]].nunique())
        library, head = require("formulaic", "effects"), self._data(self._frame.iloc[: 10 * MAX_COLUMNS])
        with suppress(ValueError), _explained(self._formula):  # all documents will tell
            alone = library.Formula([library.parser.types.Term([factor])])
            return int(alone.get_model_matrix(**head, output="sparse").shape[1])
        return 1

    def _check_terms(self, parsed: Any) -> None:
        """Do so before the columns are built, which could take minutes."""
        for term in parsed:
            self._check_size(math.prod(map(self._levels, term.factors)), f"the categories of {str(term)!r}")

    def _check_size(self, columns: int, source: str) -> None:
        if columns > MAX_COLUMNS:
            raise ValueError(
                f"{source} would give {columns:,} columns, and the limit is {MAX_COLUMNS}; merge categories, "
                f"use numbers or a spline, or take a factor out of the formula and give it as {option('absorb')}"
            )

    def _checked(self, built: Any) -> csr_array:
        self._check_size(len(self.names), "the formula")
        matrix = csr_array(built.__wrapped__[:, self._columns], dtype=np.float64)
        if not (finite := np.isfinite(matrix.data)).all():
            name = self.names[matrix.indices[finite.argmin()]]
            raise ValueError(
                f"the column {name!r} is not a finite number in every document; mend its values or its term"
            )
        return matrix

    def _built(self, frame: Any) -> csr_array:
        with _explained(self._formula):
            return self._checked(self._spec.get_model_matrix(**self._data(frame)))

    def _value(self, name: str, value: Any) -> Any:
        """As the frame holds it."""
        column = self._frame[name]
        if column.dtype == "category":
            return column.cat.categories[group_index(np.array(column.cat.categories, object), value)]
        if name == "period" and (self._periods.dtype == object or isinstance(value, str)):
            t = period_index(self._periods, value)
            return t if self._periods.dtype == object else self._periods[t]
        is_text = isinstance(value, str) or is_date(value)
        low, high = self._scales[name].span(value) if is_text and name in self._scales else (value, value)
        if isinstance(low, str) or not (low <= column.max() and (high > column.min() or low == column.min())):
            raise ValueError(
                f"{name} runs from {column.min():g} to {column.max():g} in the documents; {value!r} lies outside"
            )
        return bool(value) if column.dtype == bool else max(low, column.min())

    def mean_rows(self, settings: list[dict[str, Any]]) -> Array:
        """[settings, P]: the mean row, by words, if every document had those values and kept its others."""
        if unknown := [name for name in settings[0] if name not in self._frame]:
            raise ValueError(f"{unknown[0]!r} is not in the formula, whose columns are {list(self._frame)}")
        others = [name for name in self._frame if name not in settings[0]]
        kind = (
            self._frame.groupby(others, observed=True).ngroup().to_numpy() if others else np.zeros(len(self.rows), int)
        )
        first, weights = np.unique(kind, return_index=True)[1], np.bincount(kind, self._weights) / self._weights.sum()
        rows, frame = [], self._frame.iloc[first].reset_index(drop=True)
        for setting in settings:
            for name, value in setting.items():
                is_text, values = frame[name].dtype == "category", [self._value(name, value)] * len(frame)
                kind = frame[name].dtype if is_text or frame[name].dtype.kind == "f" else None
                frame[name] = require("pandas", "effects").Series(values, dtype=kind)
            rows.append(weights @ (built := self._built(frame)))
            self._check_alone(frame.iloc[:_PROBES], built[:_PROBES])
        return np.array(rows)

    def _check_alone(self, frame: Any, built: csr_array) -> None:
        """Make sure that these rows and some documents, when they stand together, get the values that they had."""
        some = np.unique(np.linspace(0, len(self.rows) - 1, _PROBES).astype(int))
        both = require("pandas", "effects").concat(
            [frame.iloc[np.arange(_PROBES) % len(frame)], self._frame.iloc[some]], ignore_index=True
        )
        expected = np.vstack([built.toarray()[np.arange(_PROBES) % len(frame)], self.matrix[some].toarray()])
        if not np.allclose(self._built(both).toarray(), expected, 1e-9, 1e-12):
            raise ValueError(
                "a term of the formula depends on other documents' values; use center() or scale() for that, or "
                "write the number itself, as in I(age > 52)"
            )
