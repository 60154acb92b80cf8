"""The JSON Schema files and the docs' tables follow the models."""

import json
import runpy
from pathlib import Path

import jsonschema
import pytest

from trah_schemas.keywords import Keywords

ROOT = Path(__file__).parents[2]
GENERATED = runpy.run_path(str(ROOT / "schemas" / "generate.py"))["generated_files"]()


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_the_file_is_current(path):
    assert path.read_text(encoding="utf-8") == GENERATED[path], "run: python schemas/generate.py"


def test_every_keyword_is_in_the_docs():
    page = (ROOT / "docs" / "keywords.md").read_text(encoding="utf-8")
    assert [name for name in Keywords.model_fields if f"| `{name}` |" not in page] == []


def test_the_keywords_schema_tells_good_from_bad():
    schema = json.loads((ROOT / "schemas" / "keywords.schema.json").read_text(encoding="utf-8"))
    validator = jsonschema.Draft202012Validator(schema)
    assert validator.is_valid(Keywords(grid=[99, 590], broken_symmetry={"unpaired": [1, 1]}).model_dump(mode="json"))
    assert validator.is_valid({"d_convergence": 8, "e_convergence": 1e-8})
    assert not any(map(validator.is_valid, [{"maxiter": 0}, {"reference": "xhf"}, {"max_iter": 5}]))
