# Tools are pinned here, not in go.mod, so that importers of pkg/ do not inherit them.
BUF      := github.com/bufbuild/buf/cmd/buf@v1.75.0
LINT     := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
GOBGPD   := github.com/osrg/gobgp/v4/cmd/gobgpd@v4.9.0
HELM     := helm.sh/helm/v4/cmd/helm@v4.3.2
PLUGINS  := google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12 \
            google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2 \
            github.com/grpc-ecosystem/grpc-gateway/v2/protoc-gen-grpc-gateway@v2.34.0 \
            github.com/grpc-ecosystem/grpc-gateway/v2/protoc-gen-openapiv2@v2.34.0
GNMI_CLI := github.com/openconfig/gnmi/cmd/gnmi_cli@v0.14.1
TOOLS    := $(CURDIR)/.tools
RELAY    := internal/cluster/relaypb
WEB      := internal/web
BASELINE := api/released.binpb.gz
GENERATED := api/proto api/openapi api/yang $(RELAY)

# The race detector needs a C compiler; without one the tests run without it.
RACE := $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)

export PATH := $(TOOLS):$(PATH)

.PHONY: build image dist api-baseline demo demo-ha test chaos bench bench-failover lint lint-console generate check-generated clean

build:
	go build -o bin/ ./cmd/...

# IMAGE_ARCH is amd64 or arm64.
IMAGE      ?= ghcr.io/regent-pce/regent:$(shell sed -n 's/^appVersion: //p' charts/regent/Chart.yaml)
IMAGE_ARCH ?= $(shell go env GOARCH)
ENGINE     ?= $(if $(shell command -v podman),podman,docker)
image:
	CGO_ENABLED=0 GOOS=linux GOARCH=$(IMAGE_ARCH) go build -trimpath -ldflags '-s -w' -o bin/image/ ./cmd/controller
	$(ENGINE) build --platform linux/$(IMAGE_ARCH) --file deploy/Containerfile --tag $(IMAGE) bin/image

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
dist:
	deploy/dist.sh $(PLATFORMS)

demo: build
	@bash examples/demo/run.sh

demo-ha: build
	go build -o bin/ ./examples/demo/demo-etcd
	@bash examples/demo/ha.sh

# With the race detector, test/forwarding and test/prediction try only a sample, and allocations are not counted.
test: $(TOOLS)/gnmi_cli $(TOOLS)/gobgpd $(TOOLS)/helm $(TOOLS)/kubecheck
	go test $(RACE) -timeout 20m ./...
	$(if $(RACE),go test ./test/forwarding ./test/prediction ./test/allocations)

# SEED=0 picks one. Each schedule prints its own.
SEED      ?= 0
SCHEDULES ?= 10
chaos:
	go test -count 1 -timeout 0 -v -run TestSchedules ./test/chaos -seed $(SEED) -schedules $(SCHEDULES)

# BENCH picks among the workloads of docs/performance.md.
BENCH ?= .
bench:
	go test -timeout 0 -run '^$$' -bench '$(BENCH)' -benchtime 1x ./test/bench

bench-failover:
	go test -timeout 0 -run '^$$' -bench Failover -benchtime 5x ./test

lint: $(TOOLS)/golangci-lint $(TOOLS)/proto lint-console
	go vet ./...
	$(TOOLS)/golangci-lint run ./...
	for module in tools/*; do (cd $$module && $(TOOLS)/golangci-lint run ./...) || exit; done
	for module in api/proto $(RELAY); do $(TOOLS)/buf lint $$module && $(TOOLS)/buf format --diff --exit-code $$module || exit; done
	$(TOOLS)/buf breaking api/proto --against $(BASELINE) --exclude-imports
	go mod tidy -diff

# Only this needs Node: the console's files are served as they are written.
lint-console: $(WEB)/node_modules
	cd $(WEB) && npm run --silent lint

# At a release, this records the API that later ones must not break.
api-baseline: $(TOOLS)/proto
	$(TOOLS)/buf breaking api/proto --against $(BASELINE) --exclude-imports
	$(TOOLS)/buf build api/proto --exclude-source-info --output $(BASELINE)

generate: $(TOOLS)/proto
	$(TOOLS)/buf format --write api/proto
	$(TOOLS)/buf generate
	$(TOOLS)/buf generate --template $(RELAY)/buf.gen.yaml
	$(TOOLS)/buf build api/proto --as-file-descriptor-set --output - | go run ./internal/yangmodel/generate api/yang/regent.yang

check-generated: generate
	@test -z "$$(git status --porcelain $(GENERATED))" || \
		{ git status --short $(GENERATED); echo 'Generated code is out of date: run make generate and commit.'; exit 1; }

clean:
	rm -rf bin dist .tools $(WEB)/node_modules $(WEB)/api.d.ts

$(WEB)/node_modules: $(WEB)/package-lock.json
	cd $(WEB) && npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

$(TOOLS)/gnmi_cli: Makefile
	GOBIN=$(TOOLS) go install $(GNMI_CLI)
	@touch $@

$(TOOLS)/golangci-lint: Makefile
	GOBIN=$(TOOLS) go install $(LINT)
	@touch $@

$(TOOLS)/gobgpd: Makefile
	GOBIN=$(TOOLS) go install $(GOBGPD)
	@touch $@

$(TOOLS)/helm: Makefile
	GOBIN=$(TOOLS) go install $(HELM)
	@touch $@

$(TOOLS)/kubecheck: $(wildcard tools/kubecheck/*)
	go -C tools/kubecheck build -o $@ .
	@touch $@

$(TOOLS)/proto: Makefile $(wildcard tools/protoimports/*)
	for tool in $(BUF) $(PLUGINS); do GOBIN=$(TOOLS) go install $$tool || exit; done
	go -C tools/protoimports run . $@
	@touch $@
