# Any image with Python 3.11 or newer, its venv module and useradd will do.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

ENV PATH=/opt/shoal/bin:$PATH \
    SHOAL_DIR=/data \
    SHOAL_HOST=0.0.0.0 \
    SHOAL_KERNEL_CACHE=/var/cache/shoal

# The dependencies come first, so that a change to the source does not install them again.
# A new volume takes the owner of the folder that it is mounted on.
COPY pyproject.toml constraints.txt /usr/src/shoal/
RUN useradd --uid 10001 --user-group --no-create-home shoal \
    && install -d -o shoal -g shoal /data /secrets /var/cache/shoal \
    && python3 -m venv /opt/shoal \
    && cd /usr/src/shoal \
    && python3 -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*project['dependencies'], sep='\n')" > dependencies.txt \
    && /opt/shoal/bin/pip install --no-cache-dir -c constraints.txt -r dependencies.txt

COPY . /usr/src/shoal/
RUN pip install --no-cache-dir --no-deps /usr/src/shoal

USER 10001:10001
WORKDIR /data
# The cache stays writable: on another kind of processor, the first start compiles again.
RUN shoal compile

EXPOSE 6379
ENTRYPOINT ["shoal"]
CMD ["up"]
