# Three images on one base: the targets redis, orchestrator and agent. Build from the repository's root.
# The sources enter last, so a change to them repeats only the compiler's step.

FROM debian:trixie-slim AS base
# COPY keeps a file's mode, which depends on the umask of whoever cloned. Only BuildKit has --chmod.
COPY images/install-packages.sh /usr/local/sbin/install-packages
# A new volume takes its owner from the folder that it is mounted on.
RUN chmod 755 /usr/local/sbin/install-packages \
 && useradd --uid 10001 --user-group --no-create-home vflood \
 && install -d -o vflood -g vflood -m 750 /secrets /data

FROM base AS redis
RUN install-packages redis-server openssl
COPY images/start-redis.sh /usr/local/bin/start-redis
RUN chmod 755 /usr/local/bin/start-redis
USER vflood
ENTRYPOINT ["start-redis"]

FROM base AS node
RUN install-packages nodejs curl
WORKDIR /opt/vflood

# A stage of its own, so that only a change to these two lists repeats an installation.
FROM base AS package-lists
COPY scripts/debian-packages.txt /
RUN awk '$1 == "build" { sub(/\|.*/, "", $2); print $2 }' /debian-packages.txt >/build.txt \
 && awk '$1 == "run" || $1 == "extra" { sub(/\|.*/, "", $2); print $2 }' /debian-packages.txt >/run.txt

FROM node AS dependencies
COPY --from=package-lists /build.txt /tmp/
RUN install-packages ca-certificates $(cat /tmp/build.txt)
# Debian's npm comes in over 300 packages, which take a minute to install.
RUN corepack enable npm && corepack install --global npm@11.19.1
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund

FROM dependencies AS runtime-dependencies
RUN npm ci --ignore-scripts --no-audit --no-fund --omit=dev --prefer-offline \
 && rm -rf node_modules/@*/*musl*

FROM dependencies AS package
COPY . .
RUN sh scripts/build.sh \
 && mkdir /package \
 && cp -r package.json dist experiments /package/ \
 && chmod -R a+rX /package \
 && chmod a+x /package/dist/cli/main.js

FROM node AS orchestrator
RUN ln -s /opt/vflood/dist/cli/main.js /usr/local/bin/vflood
COPY --from=runtime-dependencies /opt/vflood/node_modules node_modules
COPY --from=package /package .
ENV VFLOOD_DATA=/data
USER vflood
EXPOSE 8080
ENTRYPOINT ["vflood", "orchestrator"]

FROM node AS agent
COPY --from=package-lists /run.txt /tmp/
RUN install-packages $(cat /tmp/run.txt) \
 && ln -s /opt/vflood/dist/cli/main.js /usr/local/bin/vflood
COPY images/start-agent.sh /usr/local/bin/start-agent
RUN chmod 755 /usr/local/bin/start-agent
COPY --from=runtime-dependencies /opt/vflood/node_modules node_modules
COPY --from=package /package .
# nfs-ganesha cannot export a folder on overlayfs.
VOLUME /state
ENV VFLOOD_STATE=/state VFLOOD_HEALTH_FILE=/tmp/healthy
ENTRYPOINT ["start-agent"]
