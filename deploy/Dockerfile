# From the repository's root: docker build -f deploy/Dockerfile -t finned-tube-qc .
FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/qc
WORKDIR /source
COPY requirements.txt ./
RUN /opt/qc/bin/pip install --no-cache-dir -r requirements.txt
# For S3 storage: --build-arg EXTRA_PACKAGES=s3fs
ARG EXTRA_PACKAGES=""
RUN if [ -n "$EXTRA_PACKAGES" ]; then /opt/qc/bin/pip install --no-cache-dir -c requirements.txt $EXTRA_PACKAGES; fi
COPY . ./
RUN /opt/qc/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
# A new named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --home-dir /var/lib/qc --no-create-home qc \
    && install -d -o qc -g qc -m 750 /var/lib/qc /srv/inbox /srv/backups
COPY --from=build /opt/qc /opt/qc
ENV PATH=/opt/qc/bin:$PATH PYTHONUNBUFFERED=1 QC_DATA_DIR=/var/lib/qc QC_HOST=0.0.0.0
USER 10001:10001
WORKDIR /var/lib/qc
VOLUME /var/lib/qc
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=20s --start-period=60s CMD ["qc", "web", "--check"]
CMD ["qc", "serve"]
