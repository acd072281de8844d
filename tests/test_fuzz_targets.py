"""The fuzz targets still fit the code, and their own seeds pass. No fuzzer is needed."""

import asyncio

import pytest

from fuzz import cap, harness, header, signature, soap


@pytest.fixture(autouse=True)
def own_seeds_only(monkeypatch, tmp_path):
    monkeypatch.setattr(harness, "CORPUS", tmp_path)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return tmp_path_factory.mktemp("keys")


@pytest.mark.parametrize("target", [header, cap])
def test_seeds_have_the_properties(target):
    seeds = list(target.seeds())
    assert seeds
    for seed in seeds:
        target.check(seed)


def test_the_signature_target_would_notice_a_forgery(keys):
    target = signature.Target(keys)
    for seed in target.seeds:
        target.check(seed)
    target._ever_signed.clear()
    with pytest.raises(AssertionError, match="changed alert"):
        target.check(target.seeds[1])


def test_a_changed_request_reaches_its_operation(keys, tmp_path):
    with asyncio.Runner() as runner:
        target = soap.Target(keys, tmp_path / "data", runner)
        requests = [seed for seed in target.seeds if b"Security" in seed]
        for seed in requests:
            target.check(seed.replace(b"EX-", b"OTHER-"))
        runner.run(target.hub.close())
    assert target.answered == len(requests) > 0
