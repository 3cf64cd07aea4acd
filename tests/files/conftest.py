import pytest

import fastbalance as fb


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return fb.read_table(path, **options)

    return read_content
