# Any Debian-like base with Python 3.11, venv and libstdc++ will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
ENV PATH=/opt/sdncmv/bin:$PATH \
    SDNCMV_BAKED_KERNELS=/opt/sdncmv/kernels \
    TEMPLATEFLOW_HOME=/opt/sdncmv/templateflow
WORKDIR /source
COPY requirements.lock ./
RUN python3 -m venv /opt/sdncmv \
    && pip install --no-cache-dir --no-deps --requirement requirements.lock
COPY pyproject.toml README.md LICENSE singularity/fetch_templates.py ./
COPY sdncmv_bids sdncmv_bids
ARG FETCH_TEMPLATES=yes
# -P keeps this folder off the path, so that the installed package is the one compiled.
RUN pip install --no-cache-dir --no-deps . \
    && pip check \
    && sdncmv-import --version \
    && pip uninstall --yes pip setuptools \
    && find /opt/sdncmv/lib -type d -name tests -not -path '*/numpy/*' -prune -exec rm -r {} + \
    && mkdir "$SDNCMV_BAKED_KERNELS" \
    && python -P -m sdncmv_bids.workflows.engine.warm_up \
    && if [ "$FETCH_TEMPLATES" = yes ]; then python -P fetch_templates.py; fi \
    && chmod -R a+rX /opt/sdncmv

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="sdncmv-bids" \
      org.opencontainers.image.licenses="BSD-3-Clause"
COPY --from=build /opt/sdncmv /opt/sdncmv
ENV PATH=/opt/sdncmv/bin:$PATH \
    SDNCMV_BAKED_KERNELS=/opt/sdncmv/kernels \
    TEMPLATEFLOW_HOME=/opt/sdncmv/templateflow \
    LANG=C.UTF-8
ENTRYPOINT ["sdncmv-bids"]
CMD ["--help"]
