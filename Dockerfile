# Any Debian-based image with Python 3.11 or later and its headers will do.
ARG BASE=docker.io/library/python:3.11-slim

FROM ${BASE} AS build
RUN apt-get update && apt-get install --yes --no-install-recommends g++
RUN python3 -m venv /opt/railexpress
COPY . /source
RUN /opt/railexpress/bin/pip install --no-cache-dir /source

FROM ${BASE}
RUN useradd --uid 10001 --create-home railexpress
COPY --from=build /opt/railexpress /opt/railexpress
COPY scripts/healthcheck.py /opt/railexpress/healthcheck.py
# A container's loopback cannot be reached from outside it. So the server starts only once it has TLS and
# authentication, or is told to do without. The metrics stay inside, where the health check finds them.
ENV PATH=/opt/railexpress/bin:$PATH \
    RAILEXPRESS_LISTEN=0.0.0.0:50051 \
    RAILEXPRESS_METRICS_LISTEN=127.0.0.1:9464
USER 10001
WORKDIR /home/railexpress
# The second is for HTTP, which is off until RAILEXPRESS_HTTP_LISTEN is set.
EXPOSE 50051 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=20s CMD ["python", "/opt/railexpress/healthcheck.py"]
ENTRYPOINT ["railexpress"]
CMD ["serve"]
