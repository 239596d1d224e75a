package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/manifest"
)

// batchSize is how many resources go in one call of a long apply.
const batchSize = 1000

// applyOrder has what an intent depends on before it.
var applyOrder = []kind{topology, bgpPeers, peers, drains, policies, intents}

func (a *app) applyCommand() *cobra.Command {
	var paths []string
	var dryRun, wait bool
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Create or replace intents, policies, peers, drains and the topology from files",
		Long: `Create or replace intents, policies, peers, drains and the topology from files.

Everything is checked before anything is written. Applying again is always safe.`,
		Example: `  pcectl apply -f topology.yaml -f intents/
  pcectl apply -f voice.yaml --wait
  pcectl export | pcectl --server other:9339 apply --dry-run -f -`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 || len(paths) == 0 {
				return usageError(cmd, "give each file or directory with -f")
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.online(func(ctx context.Context, c *client, _ []string) error {
			if dryRun && wait {
				return errors.New("--dry-run leaves nothing to --wait for")
			}
			documents, err := a.readDocuments(paths)
			if err != nil {
				return err
			}
			if err := c.apply(ctx, documents, dryRun); err != nil || !wait {
				return err
			}
			return c.waitUntilInstalled(ctx, documents)
		}),
	}
	filenameFlag(cmd, &paths)
	dryRunFlag(cmd, &dryRun)
	cmd.Flags().BoolVar(&wait, "wait", false, "wait until the intents are installed")
	return cmd
}

// apply writes the documents and says what became of them.
func (c *client) apply(ctx context.Context, documents []manifest.Document, dryRun bool) error {
	rank := func(d manifest.Document) int {
		k, _ := identify(d.Resource)
		return slices.Index(applyOrder, k)
	}
	slices.SortStableFunc(documents, func(a, b manifest.Document) int { return cmp.Compare(rank(a), rank(b)) })

	var outcomes []outcome
	var err error
	if dryRun || len(documents) <= batchSize {
		outcomes, err = c.applyBatch(ctx, documents, dryRun)
	} else {
		outcomes, err = c.applyInBatches(ctx, documents)
	}
	if dryRun {
		c.app.report(outcomes, aside("dry run"))
	} else {
		c.app.report(outcomes, "")
	}
	if err == nil {
		_ = c.mentionPause(ctx) // the write succeeded, whatever this read does
		if slices.ContainsFunc(documents, func(d manifest.Document) bool { return d.Resource.GetTopology() != nil }) {
			c.mentionFeeds(ctx)
		}
	}
	return err
}

// applyInBatches checks the whole, and then writes it a part at a time to show progress.
func (c *client) applyInBatches(ctx context.Context, documents []manifest.Document) ([]outcome, error) {
	if _, err := c.applyBatch(ctx, documents, true); err != nil {
		return nil, err
	}
	progress := c.app.startProgress("applied", len(documents))
	defer progress.finish()
	var outcomes []outcome
	for rest := documents; len(rest) > 0; {
		batch := rest[:min(batchSize, len(rest))]
		done, err := c.applyBatch(ctx, batch, false)
		if (hasReason(err, regentv1.ErrorReason_ERROR_REASON_DUPLICATE) || hasCode(err, codes.InvalidArgument)) && len(batch) < len(rest) {
			// The whole was valid, so a later resource gives up what this one takes, or changes with it.
			batch = rest
			done, err = c.applyBatch(ctx, batch, false)
		}
		if err != nil {
			return outcomes, fmt.Errorf("%w\nstopped after %d of %d resources; applying again is safe", err, len(outcomes), len(documents))
		}
		outcomes, rest = append(outcomes, done...), rest[len(batch):]
		progress.add(len(batch))
	}
	return outcomes, nil
}

var actionWords = map[regentv1.ApplyResult_Action]string{
	regentv1.ApplyResult_ACTION_CREATED:   "created",
	regentv1.ApplyResult_ACTION_UPDATED:   "configured",
	regentv1.ApplyResult_ACTION_UNCHANGED: "unchanged",
}

func (c *client) applyBatch(ctx context.Context, documents []manifest.Document, validateOnly bool) ([]outcome, error) {
	response, err := c.BatchApply(ctx, &regentv1.BatchApplyRequest{
		Resources:    mapSlice(documents, func(d manifest.Document) *regentv1.Resource { return d.Resource }),
		ValidateOnly: validateOnly,
	})
	if err != nil {
		return nil, explainFields(err, func(f invalid.Field) string { return locate(documents, f) })
	}
	if len(response.GetResults()) != len(documents) {
		return nil, fmt.Errorf("the controller answered for %d resources, but was sent %d", len(response.GetResults()), len(documents))
	}
	outcomes := make([]outcome, len(documents))
	for i, result := range response.GetResults() {
		k, id := identify(documents[i].Resource)
		outcomes[i] = outcome{k.words(), id, cmp.Or(actionWords[result.GetAction()], "applied")}
	}
	return outcomes, nil
}

// resourceField splits a path such as "resources[3].intent.spec.headend".
var resourceField = regexp.MustCompile(`(?s)^resources\[(\d+)\](?:\.\w+\.?(.*))?$`)

// locate tells a fault of a batch by its file and line.
func locate(documents []manifest.Document, f invalid.Field) string {
	if match := resourceField.FindStringSubmatch(f.Path); match != nil {
		if i, err := strconv.Atoi(match[1]); err == nil && i < len(documents) {
			if documents[i].Line == 0 { // imported, from a format whose lines are not known
				return documents[i].File + ": " + invalid.At(match[2], "%s", f.Cause).Error()
			}
			return documents[i].Explain(match[2], f.Cause)
		}
	}
	return invalid.Fields{f}.Error()
}

func (c *client) waitUntilInstalled(ctx context.Context, documents []manifest.Document) error {
	var ids []string
	for _, d := range documents {
		if intent := d.Resource.GetIntent(); intent != nil {
			ids = append(ids, intentID(intent))
		}
	}
	if len(ids) == 0 {
		return nil
	}
	ctx, cancel := c.app.limit(ctx)
	defer cancel()
	return c.waitAndTell(ctx, selection{intents, ids}, "")
}
