# Any Debian or Ubuntu image with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
COPY deploy/requirements.txt deploy/build-requirements.txt /source/
WORKDIR /source
RUN python3 -m venv /opt/ncpemu && python3 -m venv /opt/build \
    && /opt/ncpemu/bin/pip install --no-cache-dir --require-hashes -r requirements.txt \
    && /opt/build/bin/pip install --no-cache-dir --require-hashes -r build-requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY config config
COPY devices devices
COPY emulator emulator
COPY protocols protocols
RUN /opt/build/bin/pip wheel --no-build-isolation --no-deps --wheel-dir /wheel . \
    && /opt/ncpemu/bin/pip install --no-index --no-deps /wheel/*.whl \
    && /opt/ncpemu/bin/python -m ncpemu.run.platforms.preload /opt/ncpemu/preload.so

FROM ${BASE}
# Further packages of Debian's, such as g++ for sketches.
ARG PACKAGES=
RUN if [ -n "$PACKAGES" ]; then apt-get update \
    && apt-get install --yes --no-install-recommends $PACKAGES && rm -r /var/lib/apt/lists/*; fi
COPY --from=build /opt/ncpemu /opt/ncpemu
RUN useradd --uid 5623 --create-home ncpemu
USER 5623
WORKDIR /home/ncpemu
ENV PATH=/opt/ncpemu/bin:/usr/local/bin:/usr/bin:/bin \
    NCPEMU_HOST=0.0.0.0 \
    NCPEMU_PRELOAD=/opt/ncpemu/preload.so
EXPOSE 5623 5624
HEALTHCHECK --interval=5s --timeout=5s --start-period=10s CMD ["ncpemu", "health"]
ENTRYPOINT ["ncpemu"]
CMD ["serve"]
