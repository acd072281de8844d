FROM python:3.11-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/capbridge && /opt/capbridge/bin/pip install --no-cache-dir ".[aviation,notify,nwws,postgres]"

FROM python:3.11-slim-bookworm
RUN useradd --system --uid 10001 capbridge && install -d -o capbridge -m 700 /data
COPY --from=build /opt/capbridge /opt/capbridge
ENV PATH=/opt/capbridge/bin:$PATH CAPBRIDGE_DATA=/data
USER capbridge
VOLUME /data
EXPOSE 8080
# With TLS set in capbridge.toml, replace this check: it speaks plain HTTP.
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/readyz')"]
ENTRYPOINT ["capbridge"]
# An empty volume is set up on the first start, and the log shows the first token.
CMD ["serve", "--host", "0.0.0.0", "--port", "8080"]
