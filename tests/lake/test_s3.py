"""Hadoop's S3A client in Spark 3.5, against moto's S3 server. Nothing but loopback is contacted."""

import sys
import tempfile
from pathlib import Path

import boto3
import pytest
from botocore.config import Config

from tests.lake.hadoop import HadoopLake, LogTail
from tests.lake.overwrite import check_killed_overwrite
from tests.platforms.graph import assignment
from tests.platforms.processes import LOOPBACK, OLDEST, ROOT, free_port, serving

pytestmark = pytest.mark.lake

BUCKET, KEY, REGION = "lake", "dummy", "us-east-1"


class S3(HadoopLake):
    def __init__(self, folder, port):
        endpoint = f"http://{LOOPBACK}:{port}"
        s3a = {
            "endpoint": endpoint,
            "endpoint.region": REGION,
            "access.key": KEY,
            "secret.key": KEY,
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "path.style.access": "true",
            "connection.ssl.enabled": "false",
        }
        settings = {f"spark.hadoop.fs.s3a.{name}": value for name, value in s3a.items()}
        settings["spark.driver.extraClassPath"] = ROOT / "build/lake-jars/s3a/*"
        super().__init__(folder, OLDEST / "bin/python", f"s3a://{BUCKET}", settings)
        self.bucket = boto3.resource(
            "s3",
            REGION,
            endpoint_url=endpoint,
            aws_access_key_id=KEY,
            aws_secret_access_key=KEY,
            config=Config(proxies={}, s3={"addressing_style": "path"}),
        ).Bucket(BUCKET)
        # A rename is a copy of each file, and the first of the new edges has arrived.
        self._arrivals = LogTail(folder / "s3/server.log", rb"PUT /lake/result/edges/\S+parquet")

    def signs_of_writing(self):
        return self._arrivals()

    def assignment(self):
        copy = Path(tempfile.mkdtemp(dir=self.folder))
        for file in self.bucket.objects.filter(Prefix="result/edges/"):
            if file.key.endswith(".parquet"):
                (copy / file.key).parent.mkdir(parents=True, exist_ok=True)
                (copy / file.key).write_bytes(file.get()["Body"].read())
        return assignment(copy / "result")

    def leftovers(self):
        return [file.key for file in self.bucket.objects.all() if "_clugp-" in file.key]


@pytest.fixture
def s3(edges, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    port = free_port()
    server = [sys.executable, "-m", "moto.server", "--host", LOOPBACK, "--port", port]
    with serving(server, tmp_path / "s3", port):
        lake = S3(tmp_path, port)
        lake.bucket.create()
        for file in edges.iterdir():
            lake.bucket.put_object(Key=f"edges/{file.name}", Body=file.read_bytes())
        yield lake


def test_a_killed_overwrite(s3, local_assignment):
    check_killed_overwrite(s3, local_assignment)
