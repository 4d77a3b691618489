#!/usr/bin/env bash
# Trains the shipped networks, each into a folder here. An interrupted run resumes.
# Usage: benchmarks/release/train_shipped.sh ppo|learned|integrated|operations|day
# Each trains in runs/NAME, since several have a stage called `first`.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
mix() { local IFS=,; echo "$*"; }
hidden=hide_unreleased=true
due=due_in=200+rush_share=0.2+rush_due_in=130+cost_per_late_hour=10
later=due_in=400+rush_share=0.2+rush_due_in=180+cost_per_late_hour=20
two_way=lanes=bidirectional

ppo() {
    rmfs-gym train --out ppo --steps 5e6 --width 32 --learning-rate 0.002 --envs 114 \
        --validation-episodes 190 --sizes "$(mix paper \
        200/3/12+order_rate={60,150,300} 200/3/6+order_rate=200 300/6/24+order_rate=400 \
        100/3/6+order_rate=40+$hidden 100/3/12+order_rate={100,200}+$hidden \
        200/6/24+order_rate=150+$hidden 100/3/8+order_rate=80+mean_lines=4+max_lines=20 \
        200/3/12+{$two_way,pick_time_cv=0.5,aisles=5+cross_aisles=29} \
        60/3/12+mean_lines=12+max_lines=100+max_tasks=200)"
}

learned() {
    local crowded=120/4/28+$two_way+aisles=9+cross_aisles=3 narrow=$two_way+aisles=5+cross_aisles=25
    local long=50/3/12+mean_lines=5+max_lines=40+max_tasks=auto
    local longer=30/3/12+mean_lines=10+max_lines=80
    # The actor-critic learns when to wait, and evolution then tunes the choices that it will make.
    rmfs-gym train --out first --method actor-critic --steps 24e6 --start-from learned-v0 \
        --sizes "$(mix paper \
        100/3/12+order_rate={70,160}+$hidden 150/3/12+order_rate=260+$hidden \
        150/3/6+order_rate=150 200/6/24+order_rate=400 \
        100/3/12+order_rate={80,170}+$hidden+$later 120/3/12+order_rate={250,380}+$hidden+$later \
        150/3/12+order_rate=450+$hidden+$later 100/3/6+order_rate=200+$later \
        100/3/12+order_rate=50+$hidden 120/3/12+$narrow $crowded \
        120/3/12+{pick_time=25+pick_time_cv=1,pick_time_cv=0.7+failure_interval=2000} \
        $long $longer+sku_skew=0.5+max_tasks=auto)"
    rmfs-gym train --out learned --method evolution --steps 180e6 --start-from first \
        --learning-rate 0.008 --validation-episodes 450 --sizes "$(mix paper \
        100/3/12+order_rate={50,80,160}+$hidden 150/3/12+order_rate=260+$hidden \
        150/3/6+order_rate=150 200/6/24+order_rate=400 100/3/12+order_rate=100 \
        100/3/12+order_rate={50,100,170}+$hidden+$due 120/3/12+order_rate=270+$hidden+$due \
        150/3/12+order_rate=450+$hidden+$due 100/3/6+order_rate=200+due_in=400+cost_per_late_hour=20 \
        100/3/12+{$two_way,$narrow} $crowded \
        100/3/12+{pick_time=25+pick_time_cv=1,pick_time_cv=1.2,pick_time_cv=0.7+failure_interval=2000} \
        $long $longer+sku_skew=0.6+max_tasks=auto)"
}

integrated() {
    local flags=(--method evolution --order-rule policy --pod-rule policy --max-tasks auto
        --sigma 0.12 --validation-episodes 240)
    rmfs-gym train --out first "${flags[@]}" --steps 100e6 --start-from integrated-v1 \
        --learning-rate 0.012 --sizes paper
    rmfs-gym train --out second "${flags[@]}" --steps 90e6 --start-from first \
        --learning-rate 0.008 --sizes "$(mix 50/3/{3,6} 100/3/{3,6,12} 200/3/{6,12} \
        200/6/{6,12,24} 500/6/12 500/12/{12,48} 1000/6/6 1000/12/24)"
    python "$here/finish_integrated.py" second integrated/policy.json
}

# Lateness costs half as much again here, so that the gain is not bought with late orders.
operations() {
    local flags=(--method evolution --env RMFS-Operations-v0 --cost-per-late-hour 3)
    rmfs-gym train --out first "${flags[@]}" --steps 140e6 --start-from operations-v0 \
        --sigma 0.1 --learning-rate 0.02 --validation-episodes 48 \
        --sizes "$(mix 2500/4/20 1000/4/{20,10} 600/4/10 600/4/20+order_rate=420+due_in=620)"
    rmfs-gym train --out operations "${flags[@]}" --steps 110e6 --start-from first \
        --sigma 0.09 --learning-rate 0.012 --validation-episodes 42 \
        --sizes "$(mix {3000,2000}/4/20 1500/5/25 1000/4/{14,10} 1000/4/20+order_rate=400+due_in=560)"
}

day() {
    local sooner='order_rate=[[2400,130],[900,720],[4200,120]]'
    local later='order_rate=[[4500,110],[1000,700],[2000,130]]'
    sooner+='+shifts=[[[0,600],[1200,7500]],[[0,5400],[6000,7500]],[[2100,4500]]]'
    later+='+shifts=[[[0,2400],[3000,7500]],[[0,1500],[2100,7500]],[[4200,6600]]]'
    rmfs-gym train --out day --method evolution --env RMFS-Day-v0 --no-allow-wait --steps 160e6 \
        --start-from priority --validation-episodes 200 \
        --sizes "$(mix 400/3/{11,12,12,16} 400/3/12+{"$sooner","$later"})"
}

case "${1:-}" in
ppo | learned | integrated | operations | day) mkdir -p "runs/$1" && cd "runs/$1" && "$1" ;;
*) sed -n 's/^# Usage/Usage/p' "$0" >&2 && exit 2 ;;
esac
