// Makes the call that each line of the input names, and prints the number of its status code.
package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"

	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/status"

	"railexpress"
	v1 "railexpress/v1"
)

// listed takes the place of DNS, so that one name leads to several ports.
type listed []string

func (listed) Scheme() string                        { return "dns" }
func (listed) ResolveNow(resolver.ResolveNowOptions) {}
func (listed) Close()                                {}
func (all listed) Build(_ resolver.Target, conn resolver.ClientConn, _ resolver.BuildOptions) (resolver.Resolver, error) {
	var state resolver.State
	for _, each := range all {
		state.Addresses = append(state.Addresses, resolver.Address{Addr: each})
	}
	conn.UpdateState(state)
	return all, nil
}

func main() {
	addresses := strings.Split(os.Args[1], ",")
	resolver.Register(listed(addresses))
	retries, _ := strconv.Atoi(os.Args[2])
	conn, err := railexpress.Connect(addresses[0], railexpress.Options{Retries: retries})
	if err != nil {
		panic(err)
	}
	defer conn.Close()
	ctx, planner, check := context.Background(), v1.NewPlannerClient(conn), &v1.SolveRequest{ValidateOnly: true}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); fmt.Println(int(status.Code(err))) {
		switch lines.Text() {
		case "Solve":
			_, err = planner.Solve(ctx, check)
		case "GetLedger":
			_, err = v1.NewBookingsClient(conn).GetLedger(ctx, &v1.GetLedgerRequest{})
		case "SolveStream":
			var stream v1.Planner_SolveStreamClient
			if stream, err = planner.SolveStream(ctx); err == nil {
				stream.Send(&v1.SolveStreamRequest{Action: &v1.SolveStreamRequest_Solve{Solve: check}})
				_, err = stream.Recv()
			}
		}
	}
}
