import pytest

from capbridge.errors import ConfigError
from capbridge.hub.config import Config, load_config
from capbridge.hub.folder import create_folder
from capbridge.hub.keyring import load_keyring
from tests.samples import SENT
from tests.support import ROOT


def test_every_mistake_is_reported_with_its_key(tmp_path):
    text = "[server]\nprot = 1\npublic_url = 'ftp://x'\n[eas]\nstation = 'A+B'\n[audio]\nrate = 1"
    (tmp_path / "capbridge.toml").write_text(text)
    with pytest.raises(ConfigError) as caught:
        load_config(tmp_path)
    for key in ("server.prot: no such key", "server.public_url", "eas.station", "audio.rate"):
        assert key in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_file_may_be_saved_by_any_editor(tmp_path, encoding):
    text = '[audio]\r\nlexicon = { "Cañon" = "canyon" }\r\n'
    (tmp_path / "capbridge.toml").write_bytes(text.encode(encoding))
    config = load_config(tmp_path)
    assert config.audio.lexicon == {"Cañon": "canyon"}
    assert config.signing.trust == (tmp_path / "ca.pem",)


def test_a_missing_key_names_its_setting(tmp_path):
    (tmp_path / "capbridge.toml").touch()
    with pytest.raises(ConfigError, match=r"signing\.key.*signer-key\.pem"):
        load_keyring(load_config(tmp_path).signing)


def test_init_keeps_secrets_private_and_never_overwrites(template):
    folder, _ = template
    for name in ("ca-key.pem", "signer-key.pem", "capbridge.db"):
        assert (folder / name).stat().st_mode & 0o077 == 0
    with pytest.raises(ConfigError, match="exists already"):
        create_folder(folder, SENT)


def test_every_key_is_documented():
    page = (ROOT / "docs/configuration.md").read_text()
    for name, section in Config.model_fields.items():
        for key in getattr(section.annotation, "model_fields", ()):
            assert f"`{name}.{key}`" in page
