import pytest

from ssaref.errors import InputError
from ssaref.tables import read_table


@pytest.fixture
def save(tmp_path):
    """`save(text)` writes a file byte for byte, and gives its path."""

    def save(content):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_table(save(content), **options)


@pytest.fixture
def refusal(read):
    """The message with which a file is refused, which must be one short, printable line."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        message = str(caught.value)
        assert message.isprintable()
        assert len(message) < 1000
        return message

    return refusal
