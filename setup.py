"""What pyproject.toml cannot say: the C core, and packages that live in three folders."""

from pathlib import Path

from setuptools import Extension, find_packages, setup

CORE = Path("capbridge/audio/core")

setup(
    packages=[*find_packages(include=["capbridge*"]), "capbridge.profiles", "capbridge.schemas"],
    ext_modules=[
        Extension(
            "capbridge.audio._modem",
            sources=sorted(map(str, CORE.glob("*.c"))),
            depends=sorted(map(str, CORE.glob("*.h"))),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=["-std=c11", "-O3", "-fvisibility=hidden"],
            libraries=["m"],
            py_limited_api=True,
        ),
        Extension(
            "capbridge.cap._polygon",
            sources=["capbridge/cap/_polygon.c"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=["-std=c11", "-O3"],
            libraries=["m"],
            py_limited_api=True,
        ),
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
