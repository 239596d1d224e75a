package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// How much of a report is listed for people, unless --limit says otherwise, and the most that can be.
const (
	shownImpacts = 20
	mostListed   = 10_000
)

type whatIfOptions struct {
	scenarioFlags
	eachLink, eachNode, eachSRLG bool
	limit                        int32
	output                       format
}

func (a *app) whatIfCommand() *cobra.Command {
	var o whatIfOptions
	cmd := &cobra.Command{
		Use:   "what-if",
		Short: "Predict what failures or changes would do, and change nothing",
		Long: `Predict what failures or changes would do, and change nothing.

The controller reconciles a copy of the network, and lists the intents and routers' own
LSPs that would lose their path, break a constraint, lose protection or move, and the
links whose load would change. Flags may be repeated, and all happen together.

--each-link instead tries every link's failure by itself, after whatever the other flags
change, and ranks them by harm.

A what-if takes as long as the network needs, unless --timeout is given. That never
limits a ranking.`,
		Example: `  pcectl what-if --fail-link brussels:frankfurt
  pcectl what-if --fail-node paris --fail-srlg 7
  pcectl what-if --set-link london:paris,igp=100,delay=7ms
  pcectl what-if -f new-intents.yaml --delete intent/backup
  pcectl what-if --each-link --drain-node paris`,
		Args: func(cmd *cobra.Command, args []string) error {
			switch kinds := len(o.kinds()); {
			case kinds > 1:
				return usageError(cmd, "give only one of --each-link, --each-node and --each-srlg")
			case kinds == 0 && o.empty():
				return usageError(cmd, "say what happens, with a flag such as --fail-link A:B, -f FILE or --each-link")
			case o.limit < 0 || o.limit > mostListed:
				return usageError(cmd, "--limit must be from 1 to %d", mostListed)
			}
			return noArgs(cmd, args)
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.online(func(ctx context.Context, c *client, _ []string) error { return c.whatIf(ctx, &o) }),
	}
	o.register(a, cmd)
	cmd.Flags().BoolVar(&o.eachLink, "each-link", false, "rank the failure of every link by harm")
	cmd.Flags().BoolVar(&o.eachNode, "each-node", false, "rank the failure of every node by harm")
	cmd.Flags().BoolVar(&o.eachSRLG, "each-srlg", false, "rank the failure of every shared risk link group by harm")
	cmd.Flags().Int32Var(&o.limit, "limit", 0, fmt.Sprintf("list at most `N` of each thing (default %d, or with -o %d)", shownImpacts, mostListed))
	completeFlag(cmd, "limit", cobra.NoFileCompletions)
	outputFlag(cmd, &o.output, formatJSON, formatYAML)
	return cmd
}

func (o *whatIfOptions) kinds() (kinds []regentv1.RankFailuresRequest_Kind) {
	for i, given := range []bool{o.eachLink, o.eachNode, o.eachSRLG} {
		if given {
			kinds = append(kinds, regentv1.RankFailuresRequest_KIND_LINK+regentv1.RankFailuresRequest_Kind(i))
		}
	}
	return kinds
}

func (o *whatIfOptions) listed() int32 {
	switch {
	case o.limit > 0:
		return o.limit
	case o.output.isData():
		return mostListed
	}
	return shownImpacts
}

func (c *client) whatIf(ctx context.Context, o *whatIfOptions) error {
	scenario, err := c.scenarioOf(ctx, &o.scenarioFlags)
	if err != nil {
		return err
	}
	if kinds := o.kinds(); len(kinds) > 0 {
		err = c.showRanking(ctx, &regentv1.RankFailuresRequest{Kind: kinds[0], Scenario: scenario.Scenario, MaxFailures: o.listed()}, o.output)
	} else {
		err = c.showReport(ctx, scenario.Scenario, o.listed(), o.output)
	}
	return explainFields(err, scenario.locate)
}

// showWhatIf prints what a scenario would do, for a command that is about to do it.
func (c *client) showWhatIf(ctx context.Context, scenario *regentv1.Scenario) error {
	return c.showReport(ctx, scenario, shownImpacts, "")
}

func (c *client) showReport(ctx context.Context, scenario *regentv1.Scenario, limit int32, output format) error {
	report, err := c.predict(ctx, &regentv1.WhatIfRequest{Scenario: scenario, MaxImpacts: limit, MaxLinkLoads: limit})
	if err != nil {
		return err
	}
	if c.warn(report.GetWarnings()); output.isData() {
		return writeMessage(c.app.stdout, output, report)
	}
	_, err = io.WriteString(c.app.stdout, reportText(scenario, report))
	return err
}

func (c *client) predict(ctx context.Context, request *regentv1.WhatIfRequest) (*regentv1.WhatIfResponse, error) {
	line, err := c.startCopying(ctx)
	if err != nil {
		return nil, err
	}
	defer line.erase()
	return c.WhatIf(ctx, request)
}

// startCopying comes before a call that may have no deadline, and finds out in time whether anyone is there.
func (c *client) startCopying(ctx context.Context) (*statusLine, error) {
	if _, err := c.GetStatus(ctx, &regentv1.GetStatusRequest{}); err != nil {
		return nil, err
	}
	line := newStatusLine(c.app.stderr)
	line.draw("copying the network")
	return line, nil
}

func (c *client) warn(warnings []string) {
	for _, warning := range warnings {
		c.app.note("warning: %s", warning)
	}
}

func (c *client) showRanking(ctx context.Context, request *regentv1.RankFailuresRequest, output format) error {
	ranking, err := c.rank(ctx, request)
	if err != nil {
		return err
	}
	c.warnIfStale(ranking)
	if c.warn(ranking.GetWarnings()); output.isData() {
		return writeMessage(c.app.stdout, output, ranking)
	}
	_, err = io.WriteString(c.app.stdout, rankingText(request, ranking))
	return err
}

func (c *client) rank(ctx context.Context, request *regentv1.RankFailuresRequest) (*regentv1.RankFailuresResponse, error) {
	line, err := c.startCopying(ctx)
	if err != nil {
		return nil, err
	}
	defer line.erase()
	stream, err := c.RankFailures(ctx, request)
	for err == nil {
		var ranking *regentv1.RankFailuresResponse
		if ranking, err = stream.Recv(); ranking.GetDone() {
			return ranking, nil
		} else if err == nil {
			line.drawBar(int(ranking.GetTriedCount()), int(ranking.GetTotalCount()), fmt.Sprintf("failures tried, %d harmful", ranking.GetHarmfulCount()))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the controller ended the ranking before it was done")
	}
	return nil, c.explain(err)
}
