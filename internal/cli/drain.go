package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/manifest/source"
)

// drainPatience is how long a drain is waited for without --timeout.
const drainPatience = 10 * time.Minute

const drainHelp = `It shows the what-if and, on a terminal, asks before it starts. The controller then
moves LSPs at --rate, and this waits until the routers report them all elsewhere, for
10 minutes or --timeout. If some cannot move, it names them and fails.

The drain goes on whatever becomes of this command, until it is undrained. Run the
command again to follow it or to change its rate. The routers' configuration is not
touched, so the IGP still sends its own traffic that way.`

// A preview is how a change is shown and agreed to before it is made.
type preview struct{ dryRun, yes, blind bool }

func (p *preview) register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&p.dryRun, "dry-run", false, "show the what-if, and change nothing")
	cmd.Flags().BoolVarP(&p.yes, "yes", "y", false, "do not ask, even on a terminal")
	cmd.Flags().BoolVar(&p.blind, "no-what-if", false, "skip the what-if")
}

// approve shows what a scenario would do, and fails unless the operator goes along with it.
func (c *client) approve(ctx context.Context, p preview, scenario *regentv1.Scenario, question string) error {
	if !p.blind {
		if err := c.showWhatIf(ctx, scenario); err != nil {
			return fmt.Errorf("%w\nnothing was changed; --no-what-if goes ahead without a what-if", err)
		}
	}
	a := c.app
	if p.dryRun || p.yes || !isTerminal(a.stdin) || !isTerminal(a.stderr) {
		return nil
	}
	fmt.Fprint(a.stderr, safe(question)+" [y/N] ")
	answer, _ := bufio.NewReader(a.stdin).ReadString('\n') // the end of input is a no
	if !slices.Contains([]string{"y", "yes"}, strings.ToLower(strings.TrimSpace(answer))) {
		return errors.New("cancelled; nothing was changed")
	}
	return nil
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

type drainOptions struct {
	preview
	rate      *float64
	reason    *string
	noWait    bool
	tolerated []regentv1.RemainingLsp_Obstacle
	// begun is set if all that is named has a drain already, so that there is nothing to agree to.
	begun bool
	// timeoutGiven reports whether --timeout is the operator's.
	timeoutGiven func() bool
}

func (o *drainOptions) register(cmd *cobra.Command) {
	o.preview.register(cmd)
	o.timeoutGiven = func() bool { return cmd.Flags().Changed("timeout") }
	valueFlag(cmd, "rate", "move at most `N` LSPs a second (default 20)", cobra.NoFileCompletions, into(&o.rate, func(s string) (float64, error) {
		rate, err := source.Finite(strings.TrimSuffix(s, "/s"))
		if err == nil && rate <= 0 {
			err = errors.New("it must be above 0")
		}
		return rate, err
	}))
	valueFlag(cmd, "reason", "`TEXT` for whoever wonders why it is drained", cobra.NoFileCompletions, into(&o.reason, func(s string) (string, error) { return s, nil }))
	cmd.Flags().BoolVar(&o.noWait, "no-wait", false, "return once the drain has started")

	var words []string
	for obstacle := range regentv1.RemainingLsp_Obstacle(len(regentv1.RemainingLsp_Obstacle_name) - 1) {
		words = append(words, manifest.Word(obstacle+1))
	}
	complete := completeList(func(*cobra.Command) []string { return words })
	valueFlag(cmd, "tolerate", "succeed although these `OBSTACLES` block LSPs: "+orList(words), complete, eachOf(func(word string) error {
		i := slices.Index(words, word)
		if i < 0 {
			return fmt.Errorf("%q is not %s", word, orList(words))
		}
		o.tolerated = append(o.tolerated, regentv1.RemainingLsp_Obstacle(i+1))
		return nil
	}))
}

func (a *app) nodeCommand() *cobra.Command {
	var options drainOptions
	drain := a.nodeTargetCommand("drain", "Move paths off a node, for maintenance", func(ctx context.Context, c *client, name string) error {
		found, err := nodes.read(ctx, c, []string{name}, query{})
		if err != nil {
			return err
		}
		name = found[0].GetName()
		wanted := &regentv1.Drain{Name: found[0].GetDrain(), Spec: &regentv1.DrainSpec{Node: name}}
		options.begun = wanted.GetName() != ""
		return c.drain(ctx, options, &regentv1.Scenario{DrainedNodes: []string{name}}, wanted)
	})
	drain.Long = drain.Short + ". LSPs that start or end there stay.\n\n" + drainHelp
	drain.Example = `  pcectl node drain paris --dry-run
  pcectl node drain paris --reason "new line card" --tolerate ends-here`
	options.register(drain)

	var p preview
	undrain := a.nodeTargetCommand("undrain", "Let paths pass through a drained node again", func(ctx context.Context, c *client, name string) error {
		return c.undrainNode(ctx, p, name)
	})
	undrain.Long = undrain.Short + ".\n\n" + undrainHelp
	p.register(undrain)
	return group("node", "Drain or undrain a node", drain, undrain)
}

func (a *app) nodeTargetCommand(name, short string, run func(context.Context, *client, string) error) *cobra.Command {
	return &cobra.Command{
		Use:   name + " NODE",
		Short: short,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usageError(cmd, "name one node")
			}
			return nil
		},
		ValidArgsFunction: a.completeNode,
		RunE:              a.online(func(ctx context.Context, c *client, args []string) error { return run(ctx, c, nodes.trim(args[0])) }),
	}
}

func (a *app) linkDrainCommand() *cobra.Command {
	var target linkTarget
	var options drainOptions
	cmd := a.linkTargetCommand("drain", "Move paths off a link, for maintenance", &target, func(ctx context.Context, c *client) error {
		picked, err := c.findLinks(ctx, target)
		if err != nil {
			return err
		}
		scenario := new(regentv1.Scenario)
		var wanted []*regentv1.Drain
		for _, link := range picked {
			if target.oneWay {
				scenario.LinkChanges = append(scenario.LinkChanges, &regentv1.LinkChange{Link: &regentv1.Link{Id: link.GetId(), Drained: true}})
			} else {
				scenario.DrainedLinks = withLink(scenario.GetDrainedLinks(), link.GetId())
			}
			wanted = withDirection(wanted, link, target.oneWay)
		}
		options.begun = !slices.ContainsFunc(picked, func(l *regentv1.Link) bool { return l.GetDrain() == "" })
		return c.drain(ctx, options, scenario, wanted...)
	})
	cmd.Long = cmd.Short + ", in both directions.\n\n" + drainHelp
	cmd.Example = `  pcectl link drain london paris --dry-run
  pcectl link drain london paris --rate 5 --reason "fibre work"`
	options.register(cmd)
	return cmd
}

// withLink adds a link to a scenario's, each of which stands for both directions.
func withLink(ids []*regentv1.LinkId, id *regentv1.LinkId) []*regentv1.LinkId {
	if slices.ContainsFunc(ids, func(other *regentv1.LinkId) bool { return other.GetIndex() == id.GetIndex() }) {
		return ids
	}
	return append(ids, id)
}

// withDirection adds what drains one direction of a link. A drain that exists has its name, and
// the two directions share one unless each already has its own.
func withDirection(wanted []*regentv1.Drain, link *regentv1.Link, oneWay bool) []*regentv1.Drain {
	next := &regentv1.Drain{Name: link.GetDrain(), Spec: &regentv1.DrainSpec{Link: link.GetId(), OneWay: oneWay}}
	i := slices.IndexFunc(wanted, func(d *regentv1.Drain) bool { return d.GetSpec().GetLink().GetIndex() == link.GetId().GetIndex() })
	switch {
	case i < 0:
		return append(wanted, next)
	case next.GetName() == "" || next.GetName() == wanted[i].GetName():
	case wanted[i].GetName() == "":
		wanted[i] = next
	default:
		wanted[i].Spec.OneWay, next.Spec.OneWay = true, true
		return append(wanted, next)
	}
	return wanted
}

// drain starts the wanted drains that have no name yet, amends the others, and waits for them all.
func (c *client) drain(ctx context.Context, o drainOptions, scenario *regentv1.Scenario, wanted ...*regentv1.Drain) error {
	// What would be refused is, before the operator has read the what-if. A viewer may try a dry run.
	for _, d := range wanted {
		if _, err := c.putDrain(ctx, o, d, true); err != nil && (!o.dryRun || !hasCode(err, codes.PermissionDenied)) {
			return err
		}
	}
	if o.dryRun || !o.begun {
		if err := c.approve(ctx, o.preview, scenario, "Drain "+strings.Join(mapSlice(wanted, drainTarget), " and ")+"?"); err != nil {
			return err
		}
	}
	var names []string
	for _, d := range wanted {
		if o.dryRun {
			c.app.say("%s draining%s", drainTarget(d), aside("dry run"))
			continue
		}
		written, err := c.putDrain(ctx, o, d, false)
		if err != nil {
			return err
		}
		c.app.say("%s draining, as %s", drainTarget(written), drains.ref(drainID(written)))
		names = append(names, written.GetName())
	}
	if o.dryRun || o.noWait {
		return nil
	}
	patience := drainPatience
	if o.timeoutGiven() {
		patience = c.app.timeout
	}
	return c.awaitDrains(ctx, names, patience, o.tolerated)
}

// putDrain never narrows a drain that exists to one direction.
func (c *client) putDrain(ctx context.Context, o drainOptions, d *regentv1.Drain, validateOnly bool) (written *regentv1.Drain, err error) {
	var fields []string
	if o.rate != nil {
		d.Spec.MovesPerSecond, fields = *o.rate, append(fields, "spec.moves_per_second")
	}
	if o.reason != nil {
		d.Spec.Reason, fields = *o.reason, append(fields, "spec.reason")
	}
	if !d.GetSpec().GetOneWay() {
		fields = append(fields, "spec.one_way")
	}
	switch {
	case d.GetName() == "":
		written, err = c.CreateDrain(ctx, &regentv1.CreateDrainRequest{Drain: d, ValidateOnly: validateOnly})
	case len(fields) == 0:
		written, err = c.GetDrain(ctx, &regentv1.GetDrainRequest{Name: d.GetName()})
	default:
		written, err = c.UpdateDrain(ctx, &regentv1.UpdateDrainRequest{Drain: d, UpdateMask: &fieldmaskpb.FieldMask{Paths: fields}, ValidateOnly: validateOnly})
	}
	return written, explainFields(err, func(f invalid.Field) string {
		f.Path = strings.NewReplacer("drain.spec.moves_per_second", "--rate", "drain.spec.reason", "--reason").Replace(f.Path)
		return invalid.Fields{f}.Error()
	})
}
