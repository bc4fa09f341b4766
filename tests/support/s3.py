"""An S3-compatible server on loopback."""

import os
import subprocess
import sys

import requests

from tests.support.servers import free_port, listening, wait_for


class S3Server:
    def __init__(self):
        self.port = free_port()
        endpoint = f"http://127.0.0.1:{self.port}"
        # Everything is given, so that the client asks neither a metadata address nor a developer's own files.
        self.variables = {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ENDPOINT_URL_S3": endpoint,
            "AWS_ACCESS_KEY_ID": "for-tests",
            "AWS_SECRET_ACCESS_KEY": "for-tests",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }

    def start(self):
        line = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(self.port)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(line, env=os.environ | self.variables, **quiet)
        wait_for(lambda: listening(self.port), "the S3 server")
        with requests.Session() as http:
            http.trust_env = False
            http.put(f"{self.variables['AWS_ENDPOINT_URL']}/scans", timeout=60).raise_for_status()
        return self

    def stop(self):
        self.process.kill()
        self.process.wait()
