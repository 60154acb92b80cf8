# From the repository's root: docker build -f docker/Dockerfile -t trah-scf .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/trah && /opt/trah/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home trah && install -d -o trah -g trah /data
COPY --from=build /opt/trah /opt/trah
# Listening beyond loopback makes the service insist on TRAH_TOKENS. Without TRAH_REDIS_URL, jobs are kept in /data/trah.
ENV PATH=/opt/trah/bin:$PATH \
    TRAH_HOST=0.0.0.0 \
    TRAH_PORT=8000 \
    XDG_DATA_HOME=/data
USER 10001
WORKDIR /home/trah
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['TRAH_PORT']), timeout=8); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["trah"]
CMD ["serve"]
