"""After any sequence of steps, the form sends what it shows and has lost nothing that was typed since the last job."""

import json
import random
import re
import shutil
from importlib.util import find_spec

import pytest

from tests.cli.commands import h2
from tests.web.form import FRAGMENTS, HELIUM, as_fields, enter, last_job, shown, upload
from trah_schemas.job_kinds import as_optimization

API = re.compile("/v1/")
STEPS = 40
HF = {"method": "hf", "basis": "sto-3g"}
LITHIUM = h2() | {"molecule": {"symbols": ["Li", "Li"], "geometry": [0, 0, 0, 0, 0, 5]}}
SCAN = {"bond": [0, 1], "values": [0.6, 0.9], "unit": "angstrom", "follow": True}
# Each file with the fields that it sets. Every state that can be typed is possible for each of them.
FILES = {
    "bare.xyz": (HELIUM, {}),
    "ion.xyz": ("2\ncharge=2 multiplicity=3\nBe 0 0 0\nBe 0 0 2", {"charge": "2", "multiplicity": "3"}),
    "opt.json": (as_optimization(LITHIUM, {}, {"frequencies": True}), HF | {"task": "optimize", "frequencies": True}),
    "freq.json": (LITHIUM | {"driver": "hessian"}, HF | {"driver": "hessian"}),
    "fragments.json": (
        FRAGMENTS | {"molecule": FRAGMENTS["molecule"] | {"symbols": ["Be", "Be"], "fragment_charges": [2, 0]}},
        HF | {"charge": "2", "multiplicity": "3"},
    ),
    "scan.json": (
        LITHIUM | {"molecule": LITHIUM["molecule"] | {"name": "own"}, "keywords": {"maxiter": 50}, "scan": SCAN},
        HF | {"task": "scan", "scan": "0 1 0.6,0.9", "follow": True, "name": "own", "keywords": {"maxiter": "50"}},
    ),
}
TYPED = {
    "method": ["pbe", "hf", ""],
    "basis": ["6-31g", "3-21g", ""],
    "charge": ["0", "2", ""],
    "multiplicity": ["1", "3", ""],
    "name": ["mine", "other", ""],
    "task": ["single", "optimize", "scan", "spins"],
    "driver": ["energy", "gradient"],
    "frequencies": [True, False],
    "follow": [True, False],
    "orbitals": [True, False],
    "scan": ["0 1 1,2", "0 1 1.5,2.5"],
    "multiplicities": ["1,3"],
    "priority": ["5", ""],
    "time_limit": ["99", ""],
}
OUTLIVE_A_JOB = {"priority", "time_limit", "orbitals"}
DEFAULTS = {"method": "b3lyp", "basis": "def2-svp", "charge": "0", "multiplicity": "lowest", "task": "single"}
DEFAULTS |= {"driver": "energy", "frequencies": False, "follow": False, "orbitals": True}
DEFAULTS |= {"priority": "0", "time_limit": "the worker's"}


class User:
    """Works the page, and knows by the manual's rules what it must show."""

    def __init__(self, page, expect, service, seed):
        self.page, self.expect, self.service, self.random = page, expect, service, random.Random(seed)
        self.typed, self.keywords, self.unsent = {}, {}, set()
        self.defaults, self.file = dict(DEFAULTS), {}
        self.is_cut, self.is_read = False, True
        self.done = []
        self.n_jobs = self.count_jobs()
        page.goto(service.url)
        self.choose_file()

    def count_jobs(self):
        return sum(self.service.http.get("/v1/jobs?limit=1").json()["counts"].values())

    def step(self):
        weights = {self.type: 10, self.type_keyword: 2, self.choose_file: 4, self.paste: 1, self.submit: 4}
        weights |= {self.reload: 1, self.leave: 1, self.cut: 4 if self.is_cut else 1.5, self.lose_an_answer: 1}
        [action] = self.random.choices(list(weights), list(weights.values()))
        self.done.append((action.__name__, action()))
        self.check()

    def type(self, name=None):
        fields = shown(self.page)
        name = name or self.random.choice([name for name in TYPED if name in fields])
        value = self.random.choice(TYPED[name])
        enter(self.page, **{name: value})
        self.typed[name] = value
        self.unsent.add(name)
        return name, value

    def type_keyword(self):
        name, value = self.random.choice(["maxiter", "seed"]), str(self.random.randrange(100, 10_000))
        others = [line for line in shown(self.page)["keywords"].split() if not line.startswith(name)]
        enter(self.page, keywords="\n".join([*others, f"{name}={value}"]))
        self.keywords[name] = value
        self.unsent.add(name)
        return name, value

    def choose_file(self):
        name = self.random.choice(list(FILES))
        content, fields = FILES[name]
        # The file's arrival is seen by its text, so each differs from the last.
        upload(self.page, (content if isinstance(content, str) else json.dumps(content)) + len(self.done) * " ", name)
        self.has_new_text({"name": name.partition(".")[0]} | fields)
        return name

    def paste(self):
        enter(self.page, source=HELIUM)
        self.has_new_text({"name": "none"})

    def has_new_text(self, fields):
        self.defaults |= {name: self.typed[name] for name in {"method", "basis"} - self.unsent if self.typed.get(name)}
        self.typed = {name: value for name, value in self.typed.items() if name in self.unsent | OUTLIVE_A_JOB}
        self.keywords = {name: value for name, value in self.keywords.items() if name in self.unsent}
        self.file, self.is_read = fields, not self.is_cut

    def reload(self):
        self.page.reload()
        self.is_read = not self.is_cut

    def leave(self):
        self.page.goto(f"{self.service.url}/static/icon.svg")
        self.page.go_back()
        self.is_read = not self.is_cut

    def cut(self):
        self.is_cut = not self.is_cut
        if self.is_cut:
            self.page.route(API, lambda route: route.abort())
        else:
            self.page.unroute(API)
            self.expect(self.page.locator("#source-summary")).to_contain_text("2 atoms")
            self.is_read = True
        return self.is_cut

    def lose_an_answer(self):
        return self.submit(loses_answer=True)

    def submit(self, loses_answer=False):
        if self.is_cut:
            return self.is_refused("does not answer")
        needed = {"scan": "scan", "spins": "multiplicities"}.get(self.expected()["task"])
        if needed and needed not in self.expected():
            self.is_refused("give")
            self.type(needed)
        fields = shown(self.page)
        if loses_answer:
            posted = re.compile(r"/v1/jobs($|\?(priority|time_limit))")
            self.page.route(posted, lambda route: (route.fetch(), route.abort()), times=1)
            self.is_refused("does not answer")
            self.page.reload()
        self.page.locator("#submit").click()
        job = as_fields(*last_job(self.page, self.service))
        fields["keywords"] = sorted(fields["keywords"].split())
        fields |= {name: text.replace("lowest", "1") for name, text in fields.items() if name == "multiplicity"}
        assert job == {name: fields[name] for name in fields.keys() - {"example", "file", "source", "frame"}}
        self.n_jobs += 1
        assert self.count_jobs() == self.n_jobs
        self.unsent.clear()
        self.page.go_back()
        return "sent"

    def is_refused(self, words):
        self.page.locator("#submit").click()
        self.expect(self.page.locator("#form-error")).to_contain_text(words)

    def expected(self):
        typed = {name: value for name, value in self.typed.items() if value != ""}
        own = self.file.get("keywords", {} if "method" in self.file else {"reference": "auto"})
        keywords = (own if self.is_read else {}) | self.keywords
        lines = sorted(f"{name}={value}" for name, value in keywords.items())
        return (self.defaults | self.file if self.is_read else {}) | typed | {"keywords": lines}

    def check(self):
        fields, expected = shown(self.page), self.expected()
        fields["keywords"] = sorted(fields["keywords"].split())
        both = fields.keys() & expected.keys()
        assert {name: fields[name] for name in both} == {name: expected[name] for name in both}
        if not self.is_read:
            for name in (fields.keys() & TYPED.keys()) - expected.keys() - {"priority", "time_limit"}:
                assert not fields[name] or fields[name].startswith("as written"), name


HAS_BROWSER = find_spec("playwright") and (shutil.which("chromium") or shutil.which("chromium-browser"))
# Not marked as needing a browser, or they would run with the quick tests that do.
SLOW = [pytest.mark.slow, pytest.mark.skipif(not HAS_BROWSER, reason="needs Playwright and Chromium")]


@pytest.mark.parametrize("seed", [pytest.param(n, marks=pytest.mark.browser if n == 0 else SLOW) for n in range(30)])
def test_any_sequence(page, expect, idle_service, seed):
    user = User(page, expect, idle_service, seed)
    try:
        for _ in range(STEPS):
            user.step()
        if user.is_cut:
            user.cut()
        assert user.submit() == "sent"
    finally:
        print(*user.done, sep="\n")
