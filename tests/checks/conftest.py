import json

import pytest


@pytest.fixture
def check(panelhil, tmp_path):
    def judged(evidence, panel):
        _, output = panelhil(
            "check", evidence, "--panel", panel, "--json", "--no-plots", "--report-dir", tmp_path / "checked"
        )
        return json.loads(output)

    return judged


@pytest.fixture
def export(panelhil, tmp_path):
    def exported(record, check_id):
        status, output = panelhil(
            "export", record["folder"], "--check", check_id, "-o", tmp_path / "wave.csv"
        )
        assert status == 0, output
        return tmp_path / "wave.csv"

    return exported
