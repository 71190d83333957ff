"""Entry point for pip. The settings are in setup.cfg; colcon builds with CMakeLists.txt."""

from setuptools import setup

setup()
