"""Build deploy/Dockerfile with buildah, which needs no Docker engine. No image is pulled: the base is a stand-in."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.support.compose import ROOT, services

DEBIAN_RELEASE, PYTHON_VERSION = "bookworm", "3.11"
BASE_NAME = f"python:{PYTHON_VERSION}-slim-{DEBIAN_RELEASE}"
# Python, and what the official image adds to a minimal Debian. Like that image, the stand-in has no compiler.
BASE_PACKAGES = "python3,python3-venv,python-is-python3,ca-certificates,netbase,tzdata"


def run(*command):
    """Run a command and return what it printed. If it fails, fail the test and show its output."""
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, f"{' '.join(map(str, command))} failed:\n{done.stdout}\n{done.stderr}"
    return done.stdout.strip()


class Image:
    """The service's image. It and its containers are stored in `folder`, apart from this machine's own images."""

    def __init__(self, folder):
        self.folder = folder
        storage = ["--storage-driver=vfs", f"--root={folder}/storage", f"--runroot={folder}/state"]
        self.buildah = ["env", "BUILDAH_ISOLATION=chroot", f"TMPDIR={folder}", "buildah", *storage]
        self.name = services()["web"]["image"]

    def build(self):
        build = services()["web"]["build"]
        context = ROOT / build["context"]
        recipe = context / build["dockerfile"]
        bases = set(re.findall(r"^FROM (\S+)", recipe.read_text(), re.MULTILINE))
        assert bases == {BASE_NAME}, "the stand-in must follow the Dockerfile's base"
        self._make_base()
        options = ["--pull-never", "--format=docker", f"--volume={self._download_wheels()}:/wheels:ro"]
        run(*self.buildah, "build", *options, "--file", recipe, "--tag", self.name, context)

    def config(self):
        """Return what the Dockerfile set: User, Cmd, Healthcheck and so on."""
        return json.loads(run(*self.buildah, "inspect", "--type=image", self.name))["Docker"]["config"]

    def new_container(self, image=None):
        """Make a container. Return its name and the folder that holds its files."""
        name = run(*self.buildah, "from", "--pull-never", image or self.name)
        return name, Path(run(*self.buildah, "mount", name))

    def _make_base(self):
        """Install Debian from this machine's mirror, with its options for downloads, and store that as the base."""
        container, files = self.new_container("scratch")
        of_release = ["Origin: Debian", f"Codename: {DEBIAN_RELEASE}"]
        mirrors = run("apt-get", "indextargets", "--format", "$(REPO_URI)", *of_release).split()
        (apt_options := self.folder / "apt.conf").write_text(run("apt-config", "dump", "Acquire") + "\n")
        options = ["--variant=minbase", f"--include={BASE_PACKAGES}", f"--aptopt={apt_options}"]
        # In a mount namespace of its own, an interrupted run leaves no /proc or /dev mounted in the folder.
        run("unshare", "--mount", "mmdebstrap", *options, DEBIAN_RELEASE, files, *mirrors[:1])
        (files / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
        run(*self.buildah, "config", "--env=PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin", container)
        run(*self.buildah, "commit", "--rm", container, BASE_NAME)

    def _download_wheels(self):
        """Download all that the Dockerfile installs, through this machine's pip. Return the folder."""
        wheels = self.folder / "wheels"
        to_build = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]["requires"]
        # pip would test a condition on Python's version against its own Python, which is not the image's.
        pins = self.folder / "requirements.txt"
        pins.write_text(re.sub(r" ; python_.*", "", (ROOT / "requirements.txt").read_text()))
        options = ["--only-binary=:all:", f"--python-version={PYTHON_VERSION}", f"--dest={wheels}"]
        run(sys.executable, "-m", "pip", "download", *options, "-r", pins, *to_build)
        return wheels
