"""A Psi4 input. Its statements take effect in their order, and each call sees what was set before it."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from typing import Any, get_args

from trah_schemas.procedures import Optimization
from trah_service.reading.programs import psi4_basis, reasons
from trah_service.reading.programs.psi4_molecule import MoleculeBlock
from trah_service.reading.programs.psi4_syntax import Statement, name_of, parsed, settings_in, statements
from trah_service.reading.programs.psi4_words import KEYWORDS, ORBITALS, PSI4
from trah_service.reading.programs.translation import Asked, Translation, whole_number
from trah_service.reading.text import Line, Neighbour, ReadError, number_in

_NOT_EXECUTED = "is Python, which is not executed here"
_CALCULATION = re.compile(r"\b(energy|gradient|hessian|opt(imize)?|freq(uency|uencies)?|prop(erties)?)\s*\(\s*[^)\s]")
# Where Psi4's name means another functional than ours.
_METHODS = {"hcth": "hcth93", "lc-wpbe": "lc-whpbe", "spw92": "lda,pw", "tpss0": "tpssh"}
_THRESHOLDS = get_args(Optimization.model_fields["convergence_set"].annotation)
# The modules that our calculations pass through. Their own options go before the global ones, whatever the order.
_MODULES = ("scf", "optking", "findif", "thermo")
_SETTERS = {"set_molecular_charge": "molecular_charge", "set_multiplicity": "molecular_multiplicity"}
# Values with the energy of one of ours.
_SAME_ENERGY = {"cuhf": "rohf", "dfdirj+cosx": "cosx"}
_ONLY_GLOBAL = ("basis", "puream")
_PSI4_RADIAL_POINTS = 75


class Psi4(Translation):
    program, vocabulary = "Psi4", PSI4
    pascal_per_unit = 1.0

    def __init__(self, chosen: Mapping[str, str | None], neighbour: Neighbour | None, previous: None = None) -> None:
        super().__init__(chosen, neighbour)
        self._molecules: dict[str, MoleculeBlock] = {}
        self._active: MoleculeBlock | None = None
        self._basis_blocks: dict[str, list[Line]] = {}
        self._global: dict[str, tuple[Line, str]] = {}
        self._local: dict[str, tuple[Line, str]] = {}
        self._doubt: ReadError | None = None
        """Why no further calculation can be understood. It does not matter if none follows."""

    def read(self, lines: list[Line]) -> None:
        for statement in statements(lines):
            try:
                self._statement(statement)
            except ReadError as error:
                if not self.model or _CALCULATION.search(" ".join(line.text for line in statement.body)):
                    raise self._doubt or error from None
                self._doubt = self._doubt or error
                self.omit(f"line {statement.first.number}", "Python and settings after the calculation")
        if not self.model:
            raise lines[-1].error("the file ends without a call such as energy('scf'); is it cut short?")
        self.notes.append("Psi4's defaults hold: fitted integrals, its grid's size, and Cartesian 6-31G sets.")

    def _statement(self, statement: Statement) -> None:
        kind, name, first, body = statement
        if kind == "molecule":
            self._active = self._molecules[name] = MoleculeBlock(body)
        elif kind == "set":
            for line, option, value in settings_in(body):
                self._set(line, name.lower().split(","), option, value)
        elif kind == "basis":
            self._basis_blocks[name.lower()] = body
            self._global["basis"] = first, name.lower()
        elif kind == "memory" or re.fullmatch("df_basis_(mp2|cc|sapt|dct|sad)", kind):
            self.skip(kind)
        elif kind != "python":
            raise self.refuse(first, kind + " { }", "is a block that is not available; see the keywords of a job")
        elif (nodes := parsed(body)) is None:
            raise self.refuse(first, first.text, _NOT_EXECUTED)
        else:
            for node in nodes:
                self._python(first, node)

    def _set(self, line: Line, modules: list[str], name: str, value: str) -> None:
        is_global = bool({"", "global", "globals"} & set(modules))
        # Psi4 stops without a global basis, and else ignores a module's.
        is_global |= name == "basis" and "scf" in modules and "basis" not in self._global
        if not is_global and (name in _ONLY_GLOBAL or not set(modules) & set(_MODULES)):
            self.notes.append(f"As in Psi4, {name[:40]} for {modules[0][:40]} alone has no effect on this calculation.")
        elif "$" in value:
            raise self.refuse(line, f"{name} {value}", _NOT_EXECUTED)
        else:
            self.take(line, "set", name, value)
            (self._global if is_global else self._local)[name] = line, _SAME_ENERGY.get(value, value)

    def _python(self, line: Line, node: ast.stmt) -> None:
        """Assignments and calls whose every function the table knows."""
        if isinstance(node, ast.Import | ast.ImportFrom):
            return self.skip("import")
        if not isinstance(node, ast.Assign | ast.Expr):
            raise self.refuse(line, line.text, _NOT_EXECUTED)
        for part in ast.walk(node):
            if isinstance(part, ast.Lambda | ast.comprehension | ast.IfExp | ast.BoolOp):
                raise self.refuse(line, line.text, _NOT_EXECUTED)
            if isinstance(part, ast.Call) and not self._is_result(part):
                if not PSI4.look_up("call", name_of(part)):
                    raise self.refuse(line, line.text, _NOT_EXECUTED)
                self._call(line, part)
        for target in node.targets if isinstance(node, ast.Assign) else ():
            self._assign(line, target, node.value)
        return None

    def _is_result(self, call: ast.Call) -> bool:
        """`wfn.energy()` and `mol.geometry()` only fetch."""
        return name_of(call) in ("energy", "gradient", "hessian", "frequencies", "geometry") and not call.args

    def _assign(self, line: Line, target: ast.expr, value: ast.expr) -> None:
        match target, value:
            case ast.Name(name), ast.Call() as call if name_of(call) == "geometry" and call.args and self._active:
                self._molecules[name] = self._active
            case ast.Attribute(ast.Name(name), variable), _ if name in self._molecules:
                if (number := number_in(str(self._literal(line, value)))) is None:
                    raise self.refuse(line, line.text, _NOT_EXECUTED)
                self._molecules[name].variables[variable.lower()] = number
            case ast.Name(name), _:
                self._molecules.pop(name, None)
            case ast.Tuple(), _:
                pass
            case _:
                raise self.refuse(line, line.text, _NOT_EXECUTED)

    def _literal(self, line: Line, node: ast.expr) -> Any:
        try:
            return ast.literal_eval(node)
        except (ValueError, TypeError, RecursionError, OverflowError):
            raise self.refuse(line, line.text, _NOT_EXECUTED) from None

    def _named_molecule(self, line: Line, node: ast.expr) -> MoleculeBlock:
        if not (isinstance(node, ast.Name) and node.id in self._molecules):
            raise line.error("it names a molecule that no block above defines")
        return self._molecules[node.id]

    def _call(self, line: Line, call: ast.Call) -> None:
        name = name_of(call)
        row = self.take(line, "call", name)
        if name == "oeprop":
            self._properties(line, str([self._literal(line, argument) for argument in call.args[1:]]))
        elif row.treatment != "translated":
            return
        elif len(call.args) != 1:
            raise line.error(f"expected one argument of {name}, as in energy('b3lyp')")
        elif name in ("activate", "set_active_molecule"):
            self._active = self._named_molecule(line, call.args[0])
        elif name in _SETTERS and isinstance(call.func, ast.Attribute):
            value = whole_number(line, str(self._literal(line, call.args[0])), name)
            self._named_molecule(line, call.func.value).changes[_SETTERS[name]] = value
        elif name == "geometry":
            rows = str(self._literal(line, call.args[0])).split("\n")
            self._active = MoleculeBlock([line._replace(text=text.strip()) for text in rows if text.strip()])
        elif name == "set_options" and isinstance(options := self._literal(line, call.args[0]), dict):
            for key, value in options.items():
                module, _, option = str(key).lower().rpartition("__")
                self._set(line, [module], option, str(value).lower())
        elif "calculation" in row.settings:
            self._calculation(line, call)
        else:
            raise self.refuse(line, line.text, _NOT_EXECUTED)

    def _properties(self, line: Line, listed: str) -> None:
        for name in re.findall(r"\w+(?:\([0-9]+\))?", listed.lower()):
            self.take(line, "property", name)

    def _calculation(self, line: Line, call: ast.Call) -> None:
        """Several calls make one job if they see the same molecule and settings."""
        if self._doubt:
            raise self._doubt
        method, _, basis = str(self._literal(line, call.args[0])).lower().partition("/")
        block = self._active
        for argument in call.keywords:
            self.take(line, "argument", argument.arg or "**", shown=f"{argument.arg}=")
            if argument.arg == "molecule":
                block = self._named_molecule(line, argument.value)
            elif argument.arg == "properties":
                self._properties(line, str(self._literal(line, argument.value)))
            elif argument.arg == "dft_functional" and method in ("scf", "hf"):
                method = str(self._literal(line, argument.value)).lower()
            elif argument.arg == "dft_functional":
                raise self.refuse(line, "dft_functional=", "goes with the method scf")
        if block is None:
            raise line.error("no molecule { } stands before this call")

        earlier, kind = (self.molecule, self.model, self.keywords), self.last("calculation")
        options = self._global | self._local
        self.molecule, self.model = block.molecule(), {"method": _METHODS.get(method, method)}
        self.keywords = {name: options[name][1] for name in KEYWORDS.split() if name in options}
        self._basis(line, block, basis or options.get("basis", (line, None))[1])
        self.keywords.setdefault("dft_radial_points", _PSI4_RADIAL_POINTS)
        if earlier[1]:
            self._check_same_job(line, earlier, kind)
        self.asked[kind].append(Asked(line, kind, True))
        self._task(options, kind)

    def _basis(self, line: Line, block: MoleculeBlock, name: str | None) -> None:
        is_fitted = self.keywords.setdefault("scf_type", "df").endswith("df")
        if name is None:
            return
        centres = [centre for centre in block.centres() if centre.nucleus]
        names = (
            psi4_basis.assigned(self._basis_blocks[name], centres)
            if name in self._basis_blocks
            else [name] * len(centres)
        )
        pairs = zip(names, self.molecule["symbols"], strict=True)
        self.set_bases(line, [each and psi4_basis.our_name(each, symbol) for each, symbol in pairs])
        if not self.keeps("basis"):
            return
        # The last atom's set decides for all.
        if psi4_basis.is_cartesian(str(names[-1])):
            self.keywords.setdefault("puream", False)
        if is_fitted:
            by_element = dict(zip(self.molecule["symbols"], map(str, names), strict=True))
            self.keywords.setdefault("df_basis_scf", psi4_basis.fitting_sets(by_element))

    def _check_same_job(self, line: Line, earlier: tuple[Any, ...], kind: str) -> None:
        now = (self.molecule, self.model, self.keywords)
        parts = zip(("molecule", "method or basis", "setting"), earlier, now, strict=True)
        if changed := [name for name, before, after in parts if before != after]:
            raise self.refuse(
                line, line.text, f"has another {changed[0]} than the call before, and so {reasons.SECOND_JOB}"
            )
        # An optimisation gives the derivatives at its end, and not those at its start.
        if kind == "optimize" and self.asked["frequencies"] + self.asked["properties"]:
            raise self.refuse(line, line.text, reasons.SECOND_JOB)

    def _task(self, options: dict[str, tuple[Line, str]], kind: str) -> None:
        for name, (line, value) in options.items():
            if name == "scf_properties":
                self._properties(line, value)
            elif name == "guess":
                self.notes.append(ORBITALS) if value == "read" else self.skip(name)
            elif name in ("t", "p") and kind == "frequencies":
                self.asked["temperature" if name == "t" else "pressure"].append(Asked(line, name, value))
            elif name == "opt_type" and kind == "optimize":
                if value not in ("min", "ts"):
                    raise self.refuse(line, f"{name} {value}", reasons.SADDLES)
                self.asked["transition"].append(Asked(line, name, "on" if value == "ts" else "off"))
            elif name == "g_convergence" and kind == "optimize":
                self.asked["thresholds"].append(Asked(line, name, value if value in _THRESHOLDS else "gau"))
                if value not in _THRESHOLDS:
                    self.notes.append(
                        f"Psi4's g_convergence {value[:40]} is not known here: Gaussian's thresholds hold."
                    )
