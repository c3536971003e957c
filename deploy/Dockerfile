# Built from the top of the repository: docker build -f deploy/Dockerfile -t emfwatch .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY daemon daemon
COPY workers workers
COPY registry_schema registry_schema
COPY readers readers
COPY exposure exposure
COPY emfwatch_compat emfwatch_compat
RUN python -m venv /opt/emfwatch && /opt/emfwatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
# Rasterio's wheel links against the system's expat, which the slim image lacks.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home emfwatch
COPY --from=build /opt/emfwatch /opt/emfwatch
ENV PATH=/opt/emfwatch/bin:$PATH EMFWATCH_LOG_JSON=true
USER 10001
WORKDIR /home/emfwatch
EXPOSE 8470
ENTRYPOINT ["emfwatch"]
CMD ["--help"]
