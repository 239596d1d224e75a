package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/units"
)

func (a *app) pathCommand() *cobra.Command {
	var paths, ases []string
	q := &pathQuery{flags: newSpecFlags(), policies: map[string]manifest.Document{}}
	cmd := &cobra.Command{
		Use:   "path (FROM TO... | -f FILE)",
		Short: "Compute a path without installing it",
		Long: `Compute the path that an intent would get, without installing it.

FROM and TO are node names or addresses. Several TO give a tree, and the command
then fails unless it reaches them all. With -f, each intent in the file is
computed, and flags replace what it says. Policies in the file are tried in place
of the stored ones.`,
		Example: `  pcectl path london rome --optimize te --max-delay 20ms
  pcectl path london rome --explicit paris,loose:rome
  pcectl path london rome --algorithm strict:128 --exclude paris,srlg:7
  pcectl path london rome --optimize te,delay --pareto
  pcectl path london rome --protection 1+1 --disjoint node,srlg
  pcectl path london rome oslo madrid --optimize total-te --max-delay 30ms
  pcectl path london rome -f draft.yaml --policy service-class:class=GOLD
  pcectl path -f voice.yaml --bound hops=4 -o json`,
		ValidArgsFunction: a.completeNode,
		Args: func(cmd *cobra.Command, args []string) error {
			flagged := q.flags.spec.GetEndpoint() != ""
			for _, end := range []*string{&q.flags.spec.Headend, &q.flags.spec.Endpoint} {
				if *end == "" && len(args) > 0 {
					*end, args = args[0], args[1:]
				}
				if *end == "" && len(paths) == 0 {
					return usageError(cmd, "name the two ends of the path, or give -f FILE")
				}
			}
			if spec := q.flags.spec; len(args) > 0 && !flagged {
				spec.Endpoint, spec.Endpoints, args = "", append([]string{spec.GetEndpoint()}, args...), nil
			}
			if q.maxPaths != 0 && !q.pareto {
				return usageError(cmd, "--max-paths is only for --pareto")
			}
			for _, as := range ases {
				asn, err := strconv.ParseUint(as, 10, 32)
				if err != nil {
					return usageError(cmd, "--via-as: %q is not an AS number", as)
				}
				q.ases = append(q.ases, uint32(asn))
			}
			return noArgs(cmd, args)
		},
		RunE: a.online(func(ctx context.Context, c *client, _ []string) error {
			if len(paths) > 0 {
				return c.computeFromFiles(ctx, paths, q)
			}
			return c.computeFromFlags(ctx, q)
		}),
	}
	q.flags.register(a, cmd)
	cmd.Flags().BoolVar(&q.pareto, "pareto", false, "list the trade-offs between the metrics of --optimize")
	cmd.Flags().Int32Var(&q.maxPaths, "max-paths", 0, "with --pareto, list at most `N` (default 16)")
	cmd.Flags().StringSliceVar(&ases, "via-as", nil, "cross these ASes in turn, each with a PCE of its own: `ASN,...`")
	filenameFlag(cmd, &paths)
	outputFlag(cmd, &q.output, formatJSON, formatYAML)
	return cmd
}

// A pathQuery is what the flags of the path command ask for.
type pathQuery struct {
	flags    *specFlags
	pareto   bool
	maxPaths int32
	ases     []uint32
	output   format
	policies map[string]manifest.Document // of the files, by ID
}

// compute also sends those of the files' policies that the spec names. explain tells of a fault of the spec.
func (c *client) compute(ctx context.Context, q *pathQuery, base *regentv1.PathSpec, explain func(invalid.Field) string) (*regentv1.ComputePathRequest, *regentv1.ComputePathResponse, error) {
	request := &regentv1.ComputePathRequest{Spec: q.flags.over(base), Pareto: q.pareto, MaxPaths: q.maxPaths, AsSequence: q.ases}
	var sent []manifest.Document
	for _, ref := range request.GetSpec().GetPolicies() {
		if d, ok := q.policies[ref.GetName()]; ok {
			sent, request.Policies = append(sent, d), append(request.Policies, d.Resource.GetPolicy())
		}
	}
	response, err := c.ComputePath(ctx, request)
	return request, response, explainFields(err, func(f invalid.Field) string {
		for i, d := range sent {
			if field, ok := strings.CutPrefix(f.Path, invalid.Index("policies", i)+"."); ok {
				return d.Explain(field, f.Cause)
			}
		}
		return explain(f)
	})
}

func (c *client) computeFromFlags(ctx context.Context, q *pathQuery) error {
	request, response, err := c.compute(ctx, q, new(regentv1.PathSpec), explainFlag)
	if err != nil {
		return err
	}
	return c.app.showPath(request, response, "", q.output)
}

// explainFlag names a field without the request around it.
func explainFlag(f invalid.Field) string {
	f.Path = strings.TrimPrefix(strings.TrimPrefix(f.Path, "spec"), ".")
	return invalid.Fields{f}.Error()
}

func (c *client) computeFromFiles(ctx context.Context, paths []string, q *pathQuery) error {
	documents, err := c.app.readDocuments(paths)
	if err != nil {
		return err
	}
	for _, d := range documents {
		if policy := d.Resource.GetPolicy(); policy != nil {
			q.policies[policyID(policy)] = d
		}
	}
	documents = slices.DeleteFunc(documents, func(d manifest.Document) bool { return d.Resource.GetIntent() == nil })
	if len(documents) == 0 {
		if len(q.policies) > 0 && endpoints(q.flags.spec) != "" {
			return c.computeFromFlags(ctx, q)
		}
		return fmt.Errorf("no intent in %s", orList(paths))
	}
	var failures []error
	shown := false
	for _, d := range documents {
		intent := d.Resource.GetIntent()
		request, response, err := c.compute(ctx, q, intent.GetSpec(), func(f invalid.Field) string { return d.Explain(f.Path, f.Cause) })
		if err != nil {
			return errors.Join(append(failures, err)...)
		}
		if q.output.isData() || len(response.GetPaths()) > 0 || response.GetTree() != nil {
			if shown {
				c.app.separate(q.output)
			}
			shown = true
		}
		if err := c.app.showPath(request, response, intentID(intent), q.output); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", intents.ref(intentID(intent)), err))
		}
	}
	return errors.Join(failures...)
}

// showPath prints an answer, and fails if it has no path.
func (a *app) showPath(request *regentv1.ComputePathRequest, response *regentv1.ComputePathResponse, intent string, output format) (err error) {
	spec, paths, tree := request.GetSpec(), response.GetPaths(), response.GetTree()
	if output.isData() {
		err = writeMessage(a.stdout, output, response)
	} else if len(paths) > 0 || tree != nil {
		var s sheet
		switch s.field("Intent", intent); {
		case tree != nil:
			s.tree(tree, spec)
		case request.GetPareto():
			s.tradeOffs(paths, spec)
		case spec.GetProtection() != nil:
			s.field("Note", response.GetReason())
			s.protectedPaths(paths, spec)
		default:
			s.path(paths[0], cmp.Or(response.GetBounds(), spec.GetBounds()))
			s.concessions(paths[0], spec)
		}
		_, err = io.WriteString(a.stdout, s.String())
	}
	if err != nil {
		return err
	}
	if response.GetTruncated() {
		a.note("note: there may be more trade-offs than these; see --max-paths")
	}
	sought := fmt.Sprintf("path from %s to %s", spec.GetHeadend(), cmp.Or(spec.GetEndpoint(), "the last hop"))
	if len(spec.GetEndpoints()) > 0 {
		sought = "tree from " + spec.GetHeadend()
	}
	switch response.GetOutcome() {
	case regentv1.ComputePathResponse_OUTCOME_FOUND:
		if tree != nil && response.GetReason() != "" {
			return errors.New(safe(response.GetReason()))
		}
		return nil
	case regentv1.ComputePathResponse_OUTCOME_GAVE_UP:
		return fmt.Errorf("gave up on a %s, though there may be one: %s", sought, safe(response.GetReason()))
	case regentv1.ComputePathResponse_OUTCOME_CHAIN_UNAVAILABLE:
		return fmt.Errorf("cannot tell if there is a %s: %s", sought, safe(response.GetReason()))
	}
	return fmt.Errorf("no %s: %s%s", sought, safe(response.GetReason()), nearestBounds(response.GetNearestBounds()))
}

// nearestBounds returns a further line of an error, with the bounds as --bound takes them.
func nearestBounds(bounds *regentv1.PathMetrics) string {
	var nearest []string
	for _, r := range readings(bounds) {
		if strings.HasSuffix(r.metric, "loss") && r.text != "" {
			r.text = units.FormatLoss(r.value) // a rounded one might not do
		}
		if r.text != "" {
			nearest = append(nearest, r.metric+"="+r.text)
		}
	}
	return unlessZero(commas(nearest), func(list string) string { return "\nnearest bounds: " + list })
}
